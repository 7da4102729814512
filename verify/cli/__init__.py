"""The command line, which passes its arguments to the functions of `verify` and prints their results."""
