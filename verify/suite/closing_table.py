"""The table that `pytest verify/` prints at its end. Every scope and count in it is worked out from what ran.

A scope fixes the numbers of agents, papers and reviews, and the load limit. A profile ranks the reviewers for each
paper.
"""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from typing import Any

from verify.checks.extensions import EXTENSIONS
from verify.claims.scopes import Extent, Scope
from verify.support.text_tables import Table, for_markdown
from verify.support.words import WIDTH, printable
from verify.version import VERSION

FORMAT = 1
"""The version of the JSON form of the table of results that `pytest verify/` prints at its end."""
COLUMNS = {"Claim": 20, "How": 10, "Scope": 27, "Cases": 7, "Outcome": 12}
"""The title of each column, and its width in a terminal."""
LEGEND = (
    "There are n agents with m papers each, k_p reviews for a paper and a load limit of k_a. 'holds' is for all strict "
    "rankings, with Borda scores, under all choices. 'not refuted' is a sample, and no proof. 'proven' is about "
    "CoBRA's rules; conformance tests that the code follows them. If no score is negative, the core under 'possible' "
    "implies the core under the other five extensions."
)


@dataclass(frozen=True)
class Row:
    """One row of the table that `pytest verify/` prints at its end: how a claim was checked, and the outcome."""

    subject: str
    """What the claim is about: usually an algorithm, or else cobra-verify itself or the stored counterexamples."""
    claim: str
    how: str
    """The method by which the claim was checked, such as "hunt" (random search) or "naive" (run every instance)."""
    outcome: str
    """The verdict, such as "holds" or "REFUTED", as docs/claims.md lists them. One in capitals makes pytest fail."""
    cases: int
    """The number of instances that were checked or, for a proof, the number of statements that the solver checked."""
    extensions: list[str] = field(default_factory=list)
    scopes: list[dict[str, Any]] = field(default_factory=list)
    """For an exhaustive search, each size of conference covered, as papers per agent, reviews and load limit."""
    largest: dict[str, int] | None = None
    """For a test on random instances, the most agents, papers per agent, reviews and load limit among them."""
    notes: list[str] = field(default_factory=list)
    every_size: bool = False
    """Whether the row reports a proof for instances of every size."""

    def title(self) -> str:
        """Return the text of the Claim column: the claim, and which rules for when an author gains were used."""
        if set(self.extensions) == set(EXTENSIONS):
            return f"{self.claim}, all {len(EXTENSIONS)} ext."
        return ", ".join([self.claim, *self.extensions])

    def scope_lines(self) -> list[str]:
        """Return the lines of the Scope column, which says for which sizes of conference the claim was checked."""
        if self.every_size:
            return ["every size"]
        if self.largest:
            size = Extent(**self.largest)
            return [f"n<={size.agents} m<={size.papers_each} k_p<={size.reviews}"]
        return list(describe_scopes([Scope(tuple(s["papers_each"]), s["reviews"], s["max_load"]) for s in self.scopes]))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"scope": "; ".join(self.scope_lines())}


def describe_scopes(scopes: Sequence[Scope]) -> Iterator[str]:
    """Yield a line that describes each size of conference.

    If all sizes with one paper per agent are there, up to some number of agents, they share a line.
    """
    agents = 1
    while set(Scope.all_with_one_paper(agents + 1)) <= set(scopes):
        agents += 1
    if agents > 2:
        yield f"n<={agents} m=1, all k_p, k_a<n"
        whole = {scope for count in range(2, agents + 1) for scope in Scope.all_with_one_paper(count)}
        scopes = [scope for scope in scopes if scope not in whole]
    yield from (scope.brief() for scope in scopes)


def grouped(rows: Iterable[Row]) -> list[Row]:
    """Merge rows of results that differ only in conference sizes or in the rule for when an author gains.

    The rows about each subject, such as one algorithm, are put together.
    """

    def merge(rows: Iterable[Row], key: Callable[[Row], object]) -> list[Row]:
        merged: dict[str, Row] = {}
        for row in rows:
            name = repr((row.subject, row.claim, row.how, row.outcome, bool(row.largest), key(row)))
            merged[name] = _joined(merged[name], row) if name in merged else row
        return list(merged.values())

    by_scope = merge(rows, lambda row: (row.extensions, row.largest and id(row)))
    both = merge(by_scope, lambda row: (row.scopes, bool(row.extensions)))
    subjects = list(dict.fromkeys(row.subject for row in both))
    return sorted(both, key=lambda row: subjects.index(row.subject))


def _joined(one: Row, other: Row) -> Row:
    """Merge two rows of results into one. If both cover the same instances, those are counted once."""
    same_profiles = one.scopes and one.scopes == other.scopes
    return replace(
        one,
        cases=one.cases if same_profiles else one.cases + other.cases,
        extensions=list(dict.fromkeys(one.extensions + other.extensions)),
        scopes=one.scopes + [scope for scope in other.scopes if scope not in one.scopes],
        largest=vars(Extent(**one.largest) | Extent(**other.largest)) if one.largest and other.largest else None,
        notes=list(dict.fromkeys(one.notes + other.notes)),
    )


def _notes(rows: Sequence[Row]) -> dict[str, int]:
    """Number the distinct footnotes of the rows from 1, in the order in which they first appear."""
    return {note: at for at, note in enumerate(dict.fromkeys(n for row in rows for n in row.notes), start=1)}


def _outcome(row: Row, numbers: dict[str, int]) -> str:
    """Return the text of the Outcome column: the row's verdict, and the numbers of its footnotes."""
    return row.outcome + (f" [{','.join(str(numbers[note]) for note in row.notes)}]" if row.notes else "")


def as_text(rows: Sequence[Row]) -> str:
    """Lay out the table of results for a terminal, with a heading for each subject, footnotes and a legend."""

    def line(*cells: list[str]) -> Iterator[str]:
        widths = COLUMNS.values()
        folded = [[part for text in cell for part in _fold(text, w)] for cell, w in zip(cells, widths, strict=True)]
        for at in range(max(map(len, folded))):
            claim, how, scope, cases, outcome = (cell[at] if at < len(cell) else "" for cell in folded)
            yield "{:{}} {:{}} {:{}} {:>{}} {}".format(
                claim, COLUMNS["Claim"], how, COLUMNS["How"], scope, COLUMNS["Scope"], cases, COLUMNS["Cases"], outcome
            ).rstrip()

    numbers = _notes(rows)
    lines = list(line(*([title] for title in COLUMNS)))
    for subject, own in groupby(rows, lambda row: row.subject):
        lines += _fold(subject, WIDTH)
        for row in own:
            cases = f"{row.cases:,}" if row.cases < 10**6 else f"{row.cases:.1e}".replace("e+0", "e").replace("e+", "e")
            lines += line([f"  {row.title()}"], [row.how], row.scope_lines(), [cases], [_outcome(row, numbers)])
    for text in [f"[{number}] {note}" for note, number in numbers.items()] + [LEGEND]:
        lines += _fold(text, WIDTH)
    return "\n".join(lines)


def _fold(text: str, width: int) -> list[str]:
    """Wrap the text into lines of this width, each indented as the first line is."""
    indent = text[: len(text) - len(text.lstrip())]
    return textwrap.wrap(printable(text), width, subsequent_indent=indent)


def as_markdown(rows: Sequence[Row]) -> str:
    """Return the table of results as Markdown, with its footnotes and legend."""
    numbers = _notes(rows)
    cells = [
        [row.subject, row.title(), row.how, "; ".join(row.scope_lines()), f"{row.cases:,}", _outcome(row, numbers)]
        for row in rows
    ]
    notes = [f"[{number}] {note}" for note, number in numbers.items()]
    paragraphs = map(for_markdown, [*notes, LEGEND, f"Made by cobra-verify {VERSION}."])
    return "\n\n".join([Table(["Subject", *COLUMNS], cells).markdown(), *paragraphs]) + "\n"
