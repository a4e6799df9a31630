"""The receiving end: report store, fleet page and remote requests."""
