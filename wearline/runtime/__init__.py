"""What keeps a service running: periodic work, metrics, and backups."""
