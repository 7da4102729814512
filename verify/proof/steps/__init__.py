"""The arguments that prove CoBRA correct. A solver checks each, so a mistake here can only make the proof fail.

They are trusted in one respect: they must not forge theorems by reflection, or by patching other code. They follow the
proof in docs/gap.md, and `verify/proof/rules.py` defines the words that they use.
"""
