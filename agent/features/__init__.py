"""From a snapshot of samples to named readings. No I/O."""
