"""A simulated fleet, trained on and then watched by the real agent."""
