"""One unit's vibration, read from disk a snapshot at a time."""
