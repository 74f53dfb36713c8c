"""How it has gone for a fleet since its first policy was activated."""
