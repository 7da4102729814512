"""The claims that `pytest verify/` checks, and the table that it prints at the end."""
