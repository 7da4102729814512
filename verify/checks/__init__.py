"""Decides whether one assignment is valid and in the core, and measures how far from the core it is.

`core.check` is the entry point, and docs/checker.md has the definitions. A deviation is a set of papers that leave with
their authors, and new reviewers for those papers from among those authors. The deviation blocks if each of the authors
strictly gains, and an extension is a definition of "gains". Peeling removes agents who can be in no blocking coalition,
and the agents whom it leaves are the remaining agents. A recheck verifies a search's answer with separate, exact code.
Papers and agents are mostly named by their indices in the instance.
"""
