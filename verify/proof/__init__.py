"""Rules for CoBRA's steps, and a proof that a run of any size that obeys them ends in the core. See docs/proof.md."""
