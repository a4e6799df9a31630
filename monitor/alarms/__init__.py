"""Raises and ends alarms by what the store shows, and tells people."""
