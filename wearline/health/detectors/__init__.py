"""Each detector has one idea and its own state. `registry.py` lists them."""
