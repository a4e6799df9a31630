"""Turns sensors, recordings and a simulator into snapshots of samples in g."""
