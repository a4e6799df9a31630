"""Fitting the proportional hazards model."""
