"""The running gateway: sources in, reports out."""
