"""The HTTP door: routes and pages over the functions in `wearline`."""
