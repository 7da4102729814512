"""The rules of a legal run, and the proof for every size that such a run ends in the core. See docs/proof.md."""
