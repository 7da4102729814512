"""The assignment algorithms that can be put under test, and the table that finds them by name."""
