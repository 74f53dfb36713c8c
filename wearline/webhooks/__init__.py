"""Telling other systems of new advice and ended jobs, from an outbox."""
