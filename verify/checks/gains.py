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


def gains_in_words(gains: Gains, extension: str) -> str:
    rises, ends = extension in ("additive", "additive-total"), ("least", "greatest")
    sign, shares = "" if rises else "+", [share for end in ends if (share := gains[f"{end}_share"]) is not None]
    if len(shares) == 2:
        least, most = (f"{100 * share:{sign}{',.0f' if 1 <= abs(share) < 1e9 else '.3g'}}%" for share in shares)
    else:
        least, most = (f"{gains[end]:{sign}.3g} points" for end in ends)
    papers = "papers" if extension == "additive-total" else "leaving papers"
    change = f"by {least}" if least == most else f"by {least} at least, and {most} at most"
    return f"In this coalition, the score of each member's {papers} {'rises' if rises else 'changes'} {change}."
