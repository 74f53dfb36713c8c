"""Who may do what: keys, roles, and requests that are safe to repeat."""
