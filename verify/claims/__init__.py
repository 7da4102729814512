"""What can be claimed and of what, and the counterexamples that refute it."""
