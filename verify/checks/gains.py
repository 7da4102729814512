"""How much the members of a coalition gain, in the scores of their leaving papers."""

from fractions import Fraction
from math import inf

from cobra.scores import Exact
from verify.checks.case import Case, Deviation

Gains = dict[str, float | None]


def gains_of(case: Case, deviation: Deviation) -> Gains | None:
    """The least and the greatest, as scores and as shares of the old score. None where a paper has only a ranking.

    A share is None if an old score that is not above 0 leaves it without meaning.
    """
    if any(case.instance.papers[paper].ranked for paper in deviation):
        return None
    view, rises, shares = case.instance.view, list[Exact](), list[Exact | float]()
    for agent in case.coalition(deviation):
        own = [paper for paper in view.papers_of[agent] if paper in deviation or case.extension.forfeits]
        old = sum(view.total(paper, case.held[paper]) for paper in own)
        rises.append(sum(view.total(paper, deviation.get(paper, ())) for paper in own) - old)
        shares.append(Fraction(rises[-1], old) if old > 0 else inf if old == 0 < rises[-1] else -inf)
    least, greatest = (None if -inf in shares or end == inf else _float(end) for end in (min(shares), max(shares)))
    return {
        "least": _float(min(rises)),
        "greatest": _float(max(rises)),
        "least_share": least,
        "greatest_share": greatest,
    }


def _float(value: Exact | float) -> float:
    """A gain is never rounded to 0."""
    near = float(max(min(value, 1e308), -1e308))
    return near or (5e-324 if value > 0 else -5e-324 if value < 0 else 0.0)


def gains_in_words(gains: Gains, *, additive: bool) -> str:
    def span(ends: list[str]) -> str:
        return f"by {ends[0]}" if ends[0] == ends[1] else f"by {ends[0]} at least, and {ends[1]} at most"

    sign = "" if additive else "+"
    shares = [share for name in ("least_share", "greatest_share") if (share := gains[name]) is not None]
    ends = [f"{100 * share:{sign}.3g}%" for share in shares if abs(share) < 9.99]
    ends = ends if len(ends) == 2 else [f"{gains[name]:{sign}.3g}" for name in ("least", "greatest")]
    return f"Each member's score {'rises' if additive else 'changes'} {span(ends)}."
