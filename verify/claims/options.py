"""The options of `pytest verify/`."""
