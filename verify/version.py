"""The version of cobra-verify, which is written into every counterexample and report."""

VERSION = "0.2.0"
