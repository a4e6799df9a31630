"""Training of the `index` method: signals, rules and calibrated curves."""
