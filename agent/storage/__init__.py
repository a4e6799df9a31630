"""Machine state and the outbox, in SQLite."""
