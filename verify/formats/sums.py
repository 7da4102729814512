"""Score files as one, with each person once. The sum is exact, so that rounding makes no gain and hides none."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import require_size
from cobra.scores import Matrix, Pair, split_score
from verify.algorithms.networks import EXACT_POWERS, short_places
from verify.formats.dialect import Dialect
from verify.formats.ids import Names
from verify.formats.people import People
from verify.formats.scores import Scores
from verify.support.words import counted

SAFE = 15  # a float carries any decimal of this many digits
PRECISION = 2000  # more than a product of two scores at the limits has


def by_person(scores: Scores, papers: Names, people: People, place: str, dialect: Dialect) -> Scores:
    """The same scores at the conference's positions. Those given in another role than a reviewer's are left out."""
    others = {name for name in scores.agents.names if people.directory.has_other_role(name)}
    if others:
        dialect.note(f"{place}: left out the scores of {counted(len(others), 'member')} in other roles (--roles).")
    enter = people.adopt if scores.verbatim else people.add
    paper_at = [papers.add(name) for name in scores.papers.names]
    agent_at = [-1 if name in others and not scores.verbatim else enter(name) for name in scores.agents.names]
    require_size(len(papers), len(people))
    person_at = [people.find(name) for name in scores.agents.names]  # a conflict holds in any role

    def moved(pairs: set[Pair]) -> set[Pair]:
        return {(paper_at[paper], at) for paper, agent in pairs if (at := person_at[agent]) is not None}

    placed = replace(
        scores,
        papers=papers,
        agents=people,
        authors=moved(scores.authors),
        conflicts=moved(scores.conflicts),
        unconfirmed=moved(scores.unconfirmed),
    )
    if paper_at == list(range(len(paper_at))) and agent_at == list(range(len(agent_at))):
        return placed
    old_papers, old_agents, values = scores.listed()
    rows, columns = np.array(paper_at, dtype=np.int32)[old_papers], np.array(agent_at, dtype=np.int32)[old_agents]
    kept = columns >= 0
    twice = np.flatnonzero(np.bincount([at for at in agent_at if at >= 0], minlength=1) > 1)
    best: dict[Pair, tuple[Decimal, int]] = {}
    differing = set()
    for at in np.isin(columns, twice).nonzero()[0].tolist():
        pair, score = (int(rows[at]), int(columns[at])), _written(scores, old_papers[at], old_agents[at], values[at])
        if pair in best:
            differing |= {pair} if best[pair][0] != score else set()
            kept[min(best[pair], (score, at))[1]] = False
        best[pair] = max(best.get(pair, (score, at)), (score, at))
    for paper, agent in sorted(differing)[:1]:
        dialect.warn(
            f"{place}: {counted(len(differing), 'pair')} got different scores under two ids of one person, such as "
            f"{people.names[agent]!r} on paper {papers.names[paper]!r}. The higher one counts."
        )
    digits = {(paper_at[p], agent_at[a]): long for (p, a), long in scores.digits.items() if agent_at[a] >= 0}
    digits = {pair: long for pair, long in digits.items() if pair not in best}
    digits |= {pair: score for pair, (score, _) in best.items() if split_score(score, place)[1] is not None}
    return replace(placed, values=values[kept], pairs=(rows[kept], columns[kept]), digits=digits)


def summed(files: Sequence[Scores], weights: Sequence[Decimal]) -> Scores:
    """For files that `by_person` has placed. A pair that one of them lacks scores 0 there."""
    if list(weights) == [1]:
        return files[0]
    width, listed = len(files[0].agents), [scores.listed() for scores in files]
    places, inverse = np.unique(np.concatenate([p.astype(np.int64) * width + a for p, a, _ in listed]), True, True)[::2]
    targets = np.split(inverse, np.cumsum([len(values) for *_, values in listed])[:-1])
    total = replace(
        files[0],
        pairs=((places // width).astype(np.int32), (places % width).astype(np.int32)),
        digits={},
        authors=set().union(*(scores.authors for scores in files)),
        conflicts=set().union(*(scores.conflicts for scores in files)),
        unconfirmed=set().union(*(scores.unconfirmed for scores in files)),
        long=any(scores.long for scores in files),
        hotcrp=any(scores.hotcrp for scores in files),
        assumed_order=all(scores.assumed_order for scores in files),
    )
    quick = (
        None if any(s.digits for s in files) else _in_integers([v for *_, v in listed], weights, targets, len(places))
    )
    if quick is not None:
        return replace(total, values=quick)
    sums = [Decimal(0)] * len(places)
    with localcontext(prec=PRECISION):
        for scores, columns, weight, target in zip(files, listed, weights, targets, strict=True):
            for paper, agent, value, at in zip(*(c.tolist() for c in (*columns, target)), strict=True):
                sums[at] += weight * _written(scores, paper, agent, value)
    total.values = np.empty(len(places))
    for at, score in enumerate(sums):
        try:
            total.values[at], long = split_score(score, "a weighted sum")
        except InputError as error:
            raise InputError(f"--weights: {error}") from error
        if long is not None:
            total.digits[divmod(int(places[at]), width)] = long
    return total


def _written(scores: Scores, paper: int, agent: int, value: float) -> Decimal:
    return scores.digits.get((int(paper), int(agent))) or Decimal(repr(float(value)))


def _in_integers(
    files: Sequence[Matrix], weights: Sequence[Decimal], targets: Sequence[NDArray[np.intp]], size: int
) -> Matrix | None:
    """Short decimals are whole numbers of some unit, which floats add without rounding."""
    own = [places for values in files if (places := short_places(values)) is not None]
    if len(own) < len(files):
        return None
    unit = max(places + max(0, -int(weight.as_tuple().exponent)) for places, weight in zip(own, weights, strict=True))
    if max(own) > SAFE or unit > EXACT_POWERS:
        return None
    total, largest = np.zeros(size), 0
    for values, places, weight, target in zip(files, own, weights, targets, strict=True):
        numerator, denominator = weight.as_integer_ratio()
        whole, factor = np.round(values * 10.0**places), numerator * 10 ** (unit - places) // denominator
        largest += max(1, int(np.abs(whole).max(initial=0))) * max(1, abs(factor))
        if largest >= 10**SAFE:
            return None
        total[target] += whole * factor
    return total / 10.0**unit
