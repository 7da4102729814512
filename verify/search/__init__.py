"""The searches for a counterexample: `hunt` draws instances at random, and `exhaust` covers a whole scope."""
