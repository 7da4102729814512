"""The valid assignment of greatest total score that is in the core under `additive`."""
