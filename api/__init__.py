"""The HTTP server: routes and pages over the functions in `wearline`."""
