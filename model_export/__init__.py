"""Offline work: reading histories, training, evaluation and export."""
