"""The gateway program and the `wearline` command."""
