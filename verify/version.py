"""The release, which every counterexample and report names."""

VERSION = "0.2.0"
