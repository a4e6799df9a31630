"""Acting on a gateway from afar."""
