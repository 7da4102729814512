"""The verdict on whether an assignment is in the core, and the paragraphs and tables in which it is shown."""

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
"""The least and the greatest gain of a coalition's members, as `gains_of` returns them."""
MOST_FAULTS, MOST_LINES = 20, 8
"""The terminal shows at most this many faults of an invalid assignment, and papers of a blocking coalition."""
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
    """A base class for results that refuse `bool()`, so that "undecided" can never pass for yes or for no."""

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict has no truth value: compare its `verdict` with the answer you expect")


@dataclass(frozen=True, repr=False)
class Verdict(NoTruthValue, Shown):
    """The result of `verify.check`: whether an assignment is valid and in the core, with the evidence.

    A verdict has no truth value, so `bool()` raises `TypeError`. Compare its `verdict` with the answer that you expect.

    Attributes:
        verdict: "in-core", "blocked", "invalid" or "undecided".
        extension: The name of the extension, which says when an author gains.
        backend: The name of the back end that was asked for.
        method: How the verdict was reached, such as "peeling". It is None if the verdict is invalid or undecided.
        coalition: The ids of the authors who would all gain by leaving, if the assignment is blocked.
        deviation: The new reviewers of each leaving paper, best first, if the assignment is blocked.
        faults: Every reason why the assignment is invalid.
        reason: Why the verdict is undecided, if it is.
        peeling_order: Agents who are in no blocking coalition, in the order in which that was rechecked.
        notes: Remarks on the check that do not affect the verdict.
        warnings: Anything about the input that could change the verdict or make it meaningless.
        path: The file in which the violation was stored, if it was stored.
        minimal: True if it is proven that no part of the coalition could leave without the rest, and otherwise None.
        gains: The `least` and `greatest` rise in a member's score, and the `least_share` and `greatest_share` of her
            old score. It is None unless the assignment is blocked and the leaving papers have scores.
        confirmation: "agreed", "out-of-time" or "not-needed" if z3's second opinion was asked for, and otherwise None.

    Example:
        >>> import cobra, verify
        >>> scores = [[0, 2, 1], [2, 0, 1]]
        >>> instance = cobra.Instance.from_matrix(scores, authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=2)
        >>> found = verify.check(instance, {"p0": ["r2"], "p1": ["r2"]}, backend="brute")
        >>> found.verdict, found.coalition, found.deviation
        ('blocked', ['r0', 'r1'], {'p0': ['r1'], 'p1': ['r0']})
    """

    verdict: Literal["in-core", "blocked", "invalid", "undecided"]
    extension: str
    backend: str
    method: str | None = None
    coalition: list[str] | None = None
    deviation: Assignment | None = None
    faults: tuple[str, ...] = ()
    reason: str | None = None
    peeling_order: tuple[str, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    path: Path | None = field(default=None, compare=False)
    minimal: bool | None = None
    gains: Gains | None = None
    confirmation: Confirmation | None = None
    _size: str = field(default="", compare=False)
    _leaving: Table | None = field(default=None, compare=False)
    _has_alpha: bool = field(default=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict as the JSON object that `cobra-verify check --json` prints.

        Returns:
            A new dictionary of plain values, with a key for each attribute except `notes` and `path`.

        Example:
            >>> import verify
            >>> verify.Verdict("in-core", "additive", "auto").to_dict()["verdict"]
            'in-core'
        """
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
            blocks.append(f"Method: {self.method}." + (" The witness was rechecked exactly." if self.deviation else ""))
        if self.confirmation:
            blocks.append(CONFIRMATIONS[self.confirmation])
        if self.coalition:
            blocks.append(next_steps(self))
        return blocks + warning_lines(self.warnings)


def gains_of(case: Case, deviation: Deviation) -> Gains | None:
    """Return the least and the greatest rise in a coalition member's score, in points and as shares of her old score.

    The result is None if one of the coalition's papers has only a ranking. A share is None if an old score that is not
    above 0 leaves the share without meaning.
    """
    if any(case.instance.papers[paper].ranked for paper in deviation):
        return None
    view, rises, shares = case.instance.view, list[Exact](), list[Exact | float]()
    for agent in case.coalition(deviation):
        own = [p for p in view.papers_of[agent] if p in deviation or case.extension.counts_papers_left_behind]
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
    """Return the nearest finite float, except that a value other than 0 is never rounded to 0."""
    near = float(max(min(value, 1e308), -1e308))
    return near or (5e-324 if value > 0 else -5e-324 if value < 0 else 0.0)


def gains_in_words(gains: Gains, extension: str) -> str:
    """Return a sentence that says by how much the scores of a coalition's members change."""
    rises, ends = extension in ("additive", "additive-total"), ("least", "greatest")
    sign, shares = "" if rises else "+", [share for end in ends if (share := gains[f"{end}_share"]) is not None]
    if len(shares) == 2:
        least, most = (f"{100 * share:{sign}{',.0f' if 1 <= abs(share) < 1e9 else '.3g'}}%" for share in shares)
    else:
        least, most = (f"{gains[end]:{sign}.3g} points" for end in ends)
    papers = "papers" if extension == "additive-total" else "leaving papers"
    change = f"by {least}" if least == most else f"by {least} at least, and {most} at most"
    return f"In this coalition, the score of each member's {papers} {'rises' if rises else 'changes'} {change}."


def next_steps(verdict: Verdict) -> str:
    """Return the sentence that tells the user which commands to try after an assignment is found blocked."""
    return NEXT_STEPS.format(MOST_GAIN if verdict._has_alpha else MOST_MEMBERS)  # noqa: SLF001


def about_the_witness(verdict: Verdict) -> list[str]:
    """Return sentences on how much the blocking coalition gains, and on whether it has a member to spare."""
    spare = "No member could be dropped." if verdict.minimal else "It is not settled whether a member could be dropped."
    return [gains_in_words(verdict.gains, verdict.extension), spare] if verdict.gains else [spare]


def witness_blocks(coalition: Sequence[str], leaving: Table | None, rest: str = IN_FULL) -> list[Block]:
    """Return as many of a coalition's members and papers as fit a screen. `rest` says where to find the others."""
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
    """Join as many of the names as fit on two lines, and say how many more there are."""
    shown = sum(end <= 2 * WIDTH for end in accumulate(len(name) + 2 for name in names)) or 1
    return ", ".join(names[:shown]) + (f" and {len(names) - shown:,} more" if shown < len(names) else "")


def warning_lines(warnings: Iterable[str]) -> list[Block]:
    return [f"Warning: {warning}" for warning in warnings]


def explained(verdict: Verdict, instance: Instance, assignment: Assignment) -> Verdict:
    """Return the verdict with what printing it needs: the instance's size and a table of the coalition's papers."""
    leaving = leaving_table(instance, assignment, verdict.deviation) if verdict.deviation else None
    has_alpha = not leaving or not has_negative_scores(instance)
    return replace(verdict, _size=size_of(instance), _leaving=leaving, _has_alpha=has_alpha)


def size_of(instance: Instance) -> str:
    """Return the instance's size in words, such as "8 papers, 4 agents"."""
    return f"{counted(len(instance.papers), 'paper')}, {counted(len(instance.agents), 'agent')}"


def best_first(instance: Instance, paper: str, reviewers: Iterable[str]) -> list[str]:
    """Sort these reviewers of the paper, best first. A reviewer whom the instance lacks counts as scoring 0."""
    at = instance.view.agent_at
    return sorted(reviewers, key=lambda agent: -instance.score(paper, agent) if agent in at else 0)


def leaving_table(instance: Instance, assignment: Assignment, deviation: Assignment) -> Table:
    """Return a table of a blocking coalition's papers, with each paper's authors and its old and new reviewers."""
    papers = [paper for paper in instance.papers if paper.id in deviation]
    scored = not any(paper.ranked for paper in papers)
    rows = []
    for paper in papers:
        sides = [best_first(instance, paper.id, side[paper.id]) for side in (assignment, deviation)]
        totals = [number(sum(instance.score(paper.id, agent) for agent in side)) for side in sides if scored]
        rows.append([paper.id, ", ".join(paper.authors), *(", ".join(side) for side in sides), *totals])
    return Table(["Paper", "Authors", "Had", "Gets", *(["Old score", "New score"] if scored else [])], rows)


def deviation_lines(deviations: list[Assignment]) -> list[str]:
    """Return a bulleted line for each blocking coalition, which lists the new reviewers of its papers."""
    return ["  - " + "; ".join(f"{p} gets {', '.join(r)}" for p, r in deviation.items()) for deviation in deviations]
