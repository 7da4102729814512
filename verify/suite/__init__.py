"""The statements that `pytest verify/` checks."""
