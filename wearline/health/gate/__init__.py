"""The gate: whether the machine runs, and which of its readings can be believed."""
