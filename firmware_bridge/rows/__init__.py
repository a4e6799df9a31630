"""What the sources of computed readings share: converting raw values, polling, and following an age."""
