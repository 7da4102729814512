"""Readers, writers and the counterexample store."""
