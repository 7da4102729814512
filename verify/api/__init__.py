"""The public functions of `verify`, one for each command, and the results that they return."""
