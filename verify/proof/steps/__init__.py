"""The steps of the proof. A mistake here can only make an obligation fail.

The steps are trusted in one respect: they must not get round the kernel by reflection, or by patching other code.
"""
