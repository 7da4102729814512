"""The steps of the proof, which derive a theorem for each goal. A mistake here can only make an obligation fail.

The steps are trusted in one respect: they must not get round the kernel by reflection, or by patching other code. They
follow the proof in docs/gap.md, and `verify/proof/rules.py` defines W, s and the other words that they use.
"""
