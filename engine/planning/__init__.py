"""What a fleet will need under its policy: forecasts, shutdowns and opportunistic replacement."""
