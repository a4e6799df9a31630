"""The gateway's YAML configuration."""
