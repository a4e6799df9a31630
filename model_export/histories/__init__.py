"""Units' histories, read from recordings or tables."""
