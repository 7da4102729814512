"""Three extensions that fail the paper's axioms, and that the solvers can search all the same."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import verify
from cobra import Instance

Reviewers = Mapping[str, Sequence[str]]
"""Each paper's reviewers, best first."""


@verify.within_possible
def best(instance: Instance, agent: str, old: Reviewers, new: Reviewers) -> bool:
    """Some paper's best reviewer is better."""
    return any(instance.score(paper, new[paper][0]) > instance.score(paper, old[paper][0]) for paper in new)


@verify.within_possible
def worst(instance: Instance, agent: str, old: Reviewers, new: Reviewers) -> bool:
    """Some paper's worst reviewer is better."""
    return any(instance.score(paper, new[paper][-1]) > instance.score(paper, old[paper][-1]) for paper in new)


@verify.within_possible
def threshold(instance: Instance, agent: str, old: Reviewers, new: Reviewers) -> bool:
    """Her leaving papers gain more than 0.05 in total."""
    before, after = (sum(instance.score(paper, r) for paper in new for r in side[paper]) for side in (old, new))
    return after > before + Fraction(1, 20)
