"""The outbox: telling other systems by webhook, and people by e-mail, of new advice and ended jobs."""
