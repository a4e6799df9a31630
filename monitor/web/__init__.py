"""The fleet page and its JSON API."""
