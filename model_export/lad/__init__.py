"""Logical analysis of data: cut points, patterns and their selection."""
