"""Processes, time limits, and loading the code that users name."""
