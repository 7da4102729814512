"""The claims that can be made about an algorithm, and the counterexamples that refute them."""
