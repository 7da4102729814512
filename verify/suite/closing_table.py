"""The closing table of `pytest verify/`. Every scope and count in it is worked out from what ran."""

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
COLUMNS = {"Claim": 20, "How": 10, "Scope": 27, "Cases": 7, "Outcome": 12}
LEGEND = (
    "n agents, m papers each, k_p reviews, limit k_a. 'holds' is for all strict rankings, with Borda scores, under "
    "all choices. 'not refuted' is a sample, and no proof. 'proven' is of the rules; conformance tests that the code "
    "follows them. With no score negative, 'possible' implies the other five."
)


@dataclass(frozen=True)
class Row:
    subject: str
    claim: str
    how: str
    outcome: str
    cases: int
    extensions: list[str] = field(default_factory=list)
    scopes: list[dict[str, Any]] = field(default_factory=list)
    """Exact sizes, each covered in full."""
    largest: dict[str, int] | None = None
    """Or the largest sizes in a sample."""
    notes: list[str] = field(default_factory=list)
    every_size: bool = False

    def title(self) -> str:
        if not self.extensions:
            return self.claim
        several = (
            f"all {len(EXTENSIONS)} ext." if set(self.extensions) == set(EXTENSIONS) else ", ".join(self.extensions)
        )
        return f"{self.claim}, {several}"

    def scope_lines(self) -> list[str]:
        if self.every_size:
            return ["every size"]
        if self.largest:
            size = Extent(**self.largest)
            return [f"n<={size.agents} m<={size.papers_each} k_p<={size.reviews}"]
        return list(describe_scopes([Scope(tuple(s["papers_each"]), s["reviews"], s["max_load"]) for s in self.scopes]))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"scope": "; ".join(self.scope_lines())}


def describe_scopes(scopes: Sequence[Scope]) -> Iterator[str]:
    """One line each, but for a run of agent counts at which every one-paper scope is present."""
    agents = 1
    while set(Scope.all_with_one_paper(agents + 1)) <= set(scopes):
        agents += 1
    if agents > 2:
        yield f"n<={agents} m=1, all k_p, k_a<n"
        whole = {scope for count in range(2, agents + 1) for scope in Scope.all_with_one_paper(count)}
        scopes = [scope for scope in scopes if scope not in whole]
    yield from (scope.brief() for scope in scopes)


def grouped(rows: Iterable[Row]) -> list[Row]:
    """Rows that say the same of more extensions, or of more scopes, become one. Subjects keep their first place."""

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
    return {note: at for at, note in enumerate(dict.fromkeys(n for row in rows for n in row.notes), start=1)}


def _outcome(row: Row, numbers: dict[str, int]) -> str:
    return row.outcome + (f" [{','.join(str(numbers[note]) for note in row.notes)}]" if row.notes else "")


def as_text(rows: Sequence[Row]) -> str:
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
    indent = text[: len(text) - len(text.lstrip())]
    return textwrap.wrap(printable(text), width, subsequent_indent=indent)


def as_markdown(rows: Sequence[Row]) -> str:
    numbers = _notes(rows)
    cells = [
        [row.subject, row.title(), row.how, "; ".join(row.scope_lines()), f"{row.cases:,}", _outcome(row, numbers)]
        for row in rows
    ]
    notes = [f"[{number}] {note}" for note, number in numbers.items()]
    return (
        "\n\n".join(
            [
                Table(["Subject", *COLUMNS], cells).markdown(),
                *map(for_markdown, [*notes, LEGEND, f"Made by cobra-verify {VERSION}."]),
            ]
        )
        + "\n"
    )
