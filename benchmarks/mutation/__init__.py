"""Mutation testing of `cobra/`."""
