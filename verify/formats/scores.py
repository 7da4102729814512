"""The scores that a file gives, and the exact weighted sum of several files' scores.

A pair is a paper's position and an agent's position. Sums are exact so that rounding neither creates nor hides a gain
for a coalition.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext

import numpy as np
from numpy.typing import NDArray

from cobra import InputError, Instance
from cobra.limits import require_size
from cobra.scores import Matrix, Pair, split_score
from cobra.storage import Positions, Stored, from_dense, from_entries
from verify.algorithms.networks import EXACT_POWERS, short_places
from verify.formats.ids import Names, People
from verify.formats.source import Dialect
from verify.support.words import counted

SAFE = 15  # A float holds any decimal with this many digits exactly.
PRECISION = 2000  # Decimal arithmetic keeps this many digits, more than any allowed score times any allowed weight has.


@dataclass
class Scores:
    """The scores that one file gives, with any authors and conflicts that the same file marks."""

    papers: Names
    agents: Names
    values: Matrix
    """A matrix of papers by agents or, if `pairs` is set, one score for each of those pairs."""
    pairs: tuple[Positions, Positions] | None = None
    """The positions of the paper and the agent for each score, with no pair twice.

    None means that `values` is a matrix.
    """
    digits: dict[Pair, Decimal] = field(default_factory=dict)
    """The exact value of each score that no float can hold."""
    authors: set[Pair] = field(default_factory=set)
    conflicts: set[Pair] = field(default_factory=set)
    unconfirmed: set[Pair] = field(default_factory=set)
    """The conflicts that a reviewer has declared and no chair has confirmed."""
    long: bool = False
    """Whether the file listed one score per row, and so may omit a paper or reviewer and has no meaningful order."""
    verbatim: bool = False
    """Whether the ids come from a JSON instance, and so are compared exactly."""
    omits_unbid: bool = False
    """Whether the export is known to omit the papers and reviewers that have no bid, as HotCRP's preferences do."""
    assumed_order: bool = False
    """Whether the first column was taken for the papers only because that is the usual order."""

    @classmethod
    def numbered(cls, matrix: Matrix) -> "Scores":
        """Wrap a matrix of papers by agents that has no ids, naming them `p0`, `p1`, ... and `r0`, `r1`, ..."""
        papers, agents = matrix.shape
        return cls(Names(f"p{at}" for at in range(papers)), Names(f"r{at}" for at in range(agents)), matrix)

    @classmethod
    def of(cls, instance: Instance) -> "Scores":
        """Return the scores, authors and conflicts of an instance that has no rankings."""
        at, long = instance.view.agent_at, instance.view.long_scores()
        papers, agents, values = instance.view.entries()
        tiny = np.array([pair for pair, score in long.items() if not float(score)], dtype=np.int32).reshape(-1, 2)
        return cls(
            Names(paper.id for paper in instance.papers),
            Names(instance.agents),
            np.append(values, np.zeros(len(tiny))),
            (np.append(papers, tiny[:, 0]), np.append(agents, tiny[:, 1])),
            digits=long,
            authors={(p, a) for p, authors in enumerate(instance.view.authors) for a in authors},
            conflicts={(p, at[a]) for p, paper in enumerate(instance.papers) for a in paper.conflicts},
            verbatim=True,
        )

    def keep(self, given: NDArray[np.bool_]) -> None:
        """Keep only the cells of the matrix that `given` marks, so that the other pairs count as having no score."""
        if not given.all():
            papers, agents = given.nonzero()
            self.values, self.pairs = self.values[given], (papers.astype(np.int32), agents.astype(np.int32))

    def listed(self) -> tuple[Positions, Positions, Matrix]:
        """Return three parallel arrays: the paper's position, the agent's position and the value of each score."""
        if self.pairs is not None:
            return *self.pairs, self.values
        papers, agents = np.indices(self.values.shape, dtype=np.int32)
        return papers.ravel(), agents.ravel(), self.values.ravel()

    def stored(self, papers: int, agents: int) -> Stored:
        """Return the scores in the storage format of an `Instance` with this many papers and agents.

        A pair with no score gets 0.
        """
        if self.pairs is None and self.values.shape == (papers, agents):
            return from_dense(self.values)
        return from_entries((papers, agents), *self.listed())


def by_person(scores: Scores, papers: Names, people: People, place: str, dialect: Dialect) -> Scores:
    """Renumber one file's scores to match the conference's lists `papers` and `people`, adding any new ids to those.

    The scores of area chairs and others who write no ordinary reviews are left out. If two ids of one person have
    scores for a paper, the higher score counts.
    """
    others = {name for name in scores.agents.names if people.directory.has_other_role(name)}
    if others:
        dialect.note(
            f"{place}: left out the scores of {counted(len(others), 'member')} in other roles (--roles). "
            "These are roles, such as area chair, that write no ordinary reviews."
        )
    enter = people.adopt if scores.verbatim else people.add
    paper_at = [papers.add(name) for name in scores.papers.names]
    agent_at = [-1 if name in others and not scores.verbatim else enter(name) for name in scores.agents.names]
    require_size(len(papers), len(people))
    person_at = [people.find(name) for name in scores.agents.names]  # A senior member's conflicts still count.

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
        pair, score = (
            (int(rows[at]), int(columns[at])),
            _exact_score(scores, old_papers[at], old_agents[at], values[at]),
        )
        if pair in best:
            if best[pair][0] != score:
                differing.add(pair)
            kept[min(best[pair], (score, at))[1]] = False
        best[pair] = max(best.get(pair, (score, at)), (score, at))
    if differing:
        paper, agent = min(differing)
        dialect.warn(
            f"{place}: {counted(len(differing), 'pair')} got different scores under two ids of one person, such as "
            f"{people.names[agent]!r} on paper {papers.names[paper]!r}. The higher one counts."
        )
    digits = {(paper_at[p], agent_at[a]): long for (p, a), long in scores.digits.items() if agent_at[a] >= 0}
    digits = {pair: long for pair, long in digits.items() if pair not in best}
    digits |= {pair: score for pair, (score, _) in best.items() if split_score(score, place)[1] is not None}
    return replace(placed, values=values[kept], pairs=(rows[kept], columns[kept]), digits=digits)


def summed(files: Sequence[Scores], weights: Sequence[Decimal]) -> Scores:
    """Return the exact weighted sum of several files' scores. A pair that a file lacks scores 0 there.

    The files must number their papers and people alike, as they do after `by_person`.
    """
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
        omits_unbid=any(scores.omits_unbid for scores in files),
        assumed_order=all(scores.assumed_order for scores in files),
    )
    quick = (
        None
        if any(s.digits for s in files)
        else _sum_in_integers([v for *_, v in listed], weights, targets, len(places))
    )
    if quick is not None:
        return replace(total, values=quick)
    sums = [Decimal(0)] * len(places)
    with localcontext(prec=PRECISION):
        for scores, columns, weight, target in zip(files, listed, weights, targets, strict=True):
            for paper, agent, value, at in zip(*(c.tolist() for c in (*columns, target)), strict=True):
                sums[at] += weight * _exact_score(scores, paper, agent, value)
    total.values = np.empty(len(places))
    for at, score in enumerate(sums):
        try:
            total.values[at], long = split_score(score, "a weighted sum")
        except InputError as error:
            raise InputError(f"--weights: {error}") from error
        if long is not None:
            total.digits[divmod(int(places[at]), width)] = long
    return total


def _exact_score(scores: Scores, paper: int, agent: int, value: float) -> Decimal:
    """Return a pair's score as the decimal that was written, given its nearest float `value`."""
    return scores.digits.get((int(paper), int(agent))) or Decimal(repr(float(value)))


def _sum_in_integers(
    files: Sequence[Matrix], weights: Sequence[Decimal], targets: Sequence[NDArray[np.intp]], size: int
) -> Matrix | None:
    """Compute a weighted sum of scores quickly in whole numbers, as in 0.25 + 0.5 = (25 + 50) / 100.

    Return None if the numbers have too many digits for floats to do that exactly. `targets` gives, for each file, the
    position of each of its scores in the result.
    """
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
