"""Training of the `trend` method."""
