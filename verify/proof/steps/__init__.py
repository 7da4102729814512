"""The steps of the proof. Nothing here is trusted: a mistake can only make an obligation fail."""
