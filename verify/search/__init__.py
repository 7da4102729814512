"""The searches for a counterexample: `hunt` draws instances at random, and `exhaust` tries all of a given size."""
