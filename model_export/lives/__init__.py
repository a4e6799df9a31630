"""`wearline lives`: reading the lives, and the report. The statistics are in `wearline/lifedata/`."""
