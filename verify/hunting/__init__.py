"""Random search for a counterexample."""
