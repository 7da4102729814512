"""How much the members of a coalition gain, in the scores of their leaving papers.

The answer to "is this assignment in the core?".
"""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate
from math import inf
from pathlib import Path
from typing import Any, Literal, NoReturn

from cobra import Assignment, Instance
from cobra.scores import Exact
from verify.checks.backends import Confirmation
from verify.checks.case import Case, Deviation
from verify.checks.measures import has_negative_scores
from verify.support.display import Block, Shown, with_tracebacks
from verify.support.text_tables import Table
from verify.support.words import WIDTH, counted, number

Gains = dict[str, float | None]


def gains_of(case: Case, deviation: Deviation) -> Gains | None:
    """The least and the greatest, as scores and as shares of the old score. None where a paper has only a ranking.

    A share is None if an old score that is not above 0 leaves it without meaning.
    """
    if any(case.instance.papers[paper].ranked for paper in deviation):
        return None
    view, rises, shares = case.instance.view, list[Exact](), list[Exact | float]()
    for agent in case.coalition(deviation):
        own = [
            paper for paper in view.papers_of[agent] if paper in deviation or case.extension.counts_papers_left_behind
        ]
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


MOST_FAULTS, MOST_LINES = 20, 8
IN_FULL, OR_REPORT = "which --json has", "which --json and --report have"
NEXT_STEPS = "Next: `assign --algorithm core-optimal` looks for the best assignment in the core, and {}."
MOST_GAIN = "`measure` for the most that any coalition can gain"
MOST_MEMBERS = "`measure --only largest_coalition` for the most who would leave"
CONFIRMATIONS = {
    "agreed": "Second opinion: z3 agrees, among the agents whom the rechecked peeling leaves.",
    "out-of-time": "No second opinion: z3 ran out of time. Give a longer --time-limit.",
    "not-needed": "No second opinion is needed, as the verdict was rechecked exactly.",
}


class NoTruthValue:
    """Three answers do not fit in a bool, and "undecided" must never pass for either."""

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict has no truth value: compare its `verdict` with the answer you expect")


@dataclass(frozen=True, repr=False)
class Verdict(NoTruthValue, Shown):
    verdict: Literal["in-core", "blocked", "invalid", "undecided"]
    extension: str
    backend: str
    method: str | None = None
    coalition: list[str] | None = None
    deviation: Assignment | None = None
    faults: tuple[str, ...] = ()
    """Every reason why the assignment is invalid."""
    reason: str | None = None
    """Why it is undecided."""
    peeling_order: tuple[str, ...] = ()
    """Agents who are in no blocking coalition, rechecked in this order."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """Whatever about the input could change the verdict or make it empty."""
    path: Path | None = field(default=None, compare=False)
    """Where the violation was stored."""
    minimal: bool | None = None
    """True if it is proven that no part of the coalition could leave without the rest, and otherwise None."""
    gains: Gains | None = None
    """The `least` and `greatest` rise of a member's score, and as `least_share` and `greatest_share` of it."""
    confirmation: Confirmation | None = None
    """What came of asking z3 for a second opinion."""
    _size: str = field(default="", compare=False)
    _leaving: Table | None = field(default=None, compare=False)
    _has_alpha: bool = field(default=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        data = {key: value for key, value in vars(self).items() if key not in ("notes", "path") and key[0] != "_"}
        return {key: list(value) if isinstance(value, tuple) else deepcopy(value) for key, value in data.items()}

    def _headline(self) -> str:
        members, under = len(self.coalition or ()), f"under {self.extension}"
        papers = f" with {counted(len(self.deviation or ()), 'paper')}"
        return {
            "in-core": f"In the core {under}: valid, and no coalition blocks it",
            "blocked": f"Blocked {under}: valid, but a coalition of {members:,} would all gain by leaving{papers}",
            "invalid": f"Invalid, so not in the core {under}",
            "undecided": f"Undecided {under}: {self.reason}",
        }[self.verdict] + (f" ({self._size})." if self._size else ".")

    def _blocks(self) -> list[Block]:
        blocks = [self._headline(), *with_tracebacks(f"  {fault}" for fault in self.faults[:MOST_FAULTS])]
        if len(self.faults) > MOST_FAULTS:
            blocks.append(f"  and {counted(len(self.faults) - MOST_FAULTS, 'more fault')}, {IN_FULL}.")
        if self.coalition:
            blocks += [" ".join(about_the_witness(self)), *witness_blocks(self.coalition, self._leaving, OR_REPORT)]
        if self.method == "peeling":
            blocks.append(f"Certificate: all {len(self.peeling_order):,} agents peel, rechecked without a solver.")
        elif self.method:
            blocks.append(f"Method: {self.method}." + " The witness was rechecked exactly." * bool(self.deviation))
        blocks += [CONFIRMATIONS[self.confirmation]] if self.confirmation else []
        blocks += [NEXT_STEPS.format(MOST_GAIN if self._has_alpha else MOST_MEMBERS)] if self.coalition else []
        return blocks + warning_lines(self.warnings)


def about_the_witness(verdict: Verdict) -> list[str]:
    spare = "No member could be dropped." if verdict.minimal else "It is not settled whether a member could be dropped."
    return [gains_in_words(verdict.gains, verdict.extension), spare] if verdict.gains else [spare]


def witness_blocks(coalition: Sequence[str], leaving: Table | None, rest: str = IN_FULL) -> list[Block]:
    """As much of the witness as fits a screen."""
    blocks: list[Block] = [f"Coalition: {some_of(coalition)}"]
    if leaving:
        rows = list(leaving.rows[:MOST_LINES])
        while len(rows) > 1 and Table(leaving.header, rows).text().count("\n") > MOST_LINES + 1:
            rows.pop()
        blocks.append(Table(leaving.header, rows))
        if hidden := len(leaving.rows) - len(rows):
            blocks.append(f"And {counted(hidden, 'more paper')}, {rest}.")
    return blocks


def some_of(names: Sequence[str]) -> str:
    shown = sum(end <= 2 * WIDTH for end in accumulate(len(name) + 2 for name in names)) or 1
    return ", ".join(names[:shown]) + f" and {len(names) - shown:,} more" * (shown < len(names))


def warning_lines(warnings: Iterable[str]) -> list[Block]:
    return [f"Warning: {warning}" for warning in warnings]


def explained(verdict: Verdict, instance: Instance, assignment: Assignment) -> Verdict:
    """The verdict with what it needs to show itself."""
    leaving = leaving_table(instance, assignment, verdict.deviation) if verdict.deviation else None
    has_alpha = not leaving or not has_negative_scores(instance)
    return replace(verdict, _size=size_of(instance), _leaving=leaving, _has_alpha=has_alpha)


def size_of(instance: Instance) -> str:
    return f"{counted(len(instance.papers), 'paper')}, {counted(len(instance.agents), 'agent')}"


def best_first(instance: Instance, paper: str, reviewers: Iterable[str]) -> list[str]:
    at = instance.view.agent_at
    return sorted(reviewers, key=lambda agent: -instance.score(paper, agent) if agent in at else 0)


def leaving_table(instance: Instance, assignment: Assignment, deviation: Assignment) -> Table:
    """Who leaves, with which papers, whom each had and whom each gets."""
    papers = [paper for paper in instance.papers if paper.id in deviation]
    scored = not any(paper.ranked for paper in papers)
    rows = []
    for paper in papers:
        sides = [best_first(instance, paper.id, side[paper.id]) for side in (assignment, deviation)]
        totals = [number(sum(instance.score(paper.id, agent) for agent in side)) for side in sides if scored]
        rows.append([paper.id, ", ".join(paper.authors), *(", ".join(side) for side in sides), *totals])
    return Table(["Paper", "Authors", "Had", "Gets", *["Old score", "New score"] * scored], rows)


def deviation_lines(deviations: list[Assignment]) -> list[str]:
    return ["  - " + "; ".join(f"{p} gets {', '.join(r)}" for p, r in deviation.items()) for deviation in deviations]
