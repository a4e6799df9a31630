"""The office's subcommands."""
