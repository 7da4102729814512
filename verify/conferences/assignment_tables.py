"""An assignment as a table: HotCRP's list of actions, or a paper and a reviewer a row."""

from collections import Counter

from cobra import InputError
from verify.conferences.pairs import pair_columns
from verify.report.words import counted
from verify.tables.content import Content
from verify.tables.dialect import Dialect
from verify.tables.headings import PAPER, REVIEWER, heading
from verify.tables.ids import Names, plain
from verify.tables.numbers import looks_numeric
from verify.tables.table import Table, read_grid

REVIEWS = {f"{kind}{word}" for kind in ("primary", "secondary", "optional", "external") for word in ("", "review")}
REVIEWS |= {"review", "pcreview", "extreview"}
CLEARS = ("clearreview", "noreview", "unassignreview")
OTHER_ROLES = (
    *("meta", "metareview", "none", "lead", "shepherd", "administrator", "manager", "conflict", "contact"),
    *("tag", "preference", "pref", "decision"),
)
EVERY = ("", "all", "any", "#pc", "pc")

Row = tuple[int, str, str]
"""A row of the table, its paper and its reviewer."""


def read_assignment_table(content: Content, papers: Names, agents: Names, dialect: Dialect) -> tuple[Table, list[Row]]:
    table = Table.of(read_grid(content, "assignment", dialect), dialect, PAPER, REVIEWER)
    scored = len(table.columns) == 3 and all(looks_numeric(cell) and cell not in agents for cell in table.sample(2))
    table.require_width(2 + scored, "paper,reviewer, one pair a row")
    paper, agent = pair_columns(table, REVIEWER, papers, agents)
    if (action := table.find(["action", "assignment"])) is not None:
        return table, _after_actions(table, paper, agent, action)
    return table, list(zip(range(len(table)), table.ids(paper, "paper"), table.ids(agent, "reviewer"), strict=True))


def _after_actions(table: Table, paper: int, agent: int, action: int) -> list[Row]:
    """The reviews that are left once HotCRP has applied the rows in order."""
    held: dict[str, dict[str, tuple[int, str]]] = {}
    skipped, repeated = Counter[str](), 0
    columns = (table.cells(at) for at in (paper, agent, action, table.find(["round"])))
    for row, (title, name, cell, round_name) in enumerate(zip(*columns, strict=True)):
        verb, name = heading(cell), plain(name)
        if verb in REVIEWS:
            if not title or not name:
                raise InputError(f"{table.place(row)}: the {'email' if title else 'paper'} is missing. Fill it in.")
            repeated += name in held.setdefault(title, {})
            held[title][name] = row, round_name
        elif verb in CLEARS:
            for reviews in held.values() if title == "all" else [held.get(title, {})]:
                for other, (_, its_round) in list(reviews.items()):
                    if name in (*EVERY, other) and round_name in (*EVERY, its_round):
                        del reviews[other]
        elif verb.removeprefix("clear") in OTHER_ROLES:
            skipped[verb] += 1
        else:
            raise InputError(f"{table.place(row)}: unknown action {cell!r:.40}. Write primary for a review.")
    if skipped:
        rows = ", ".join(counted(count, f"{verb} row") for verb, count in skipped.items())
        table.dialect.note(f"{table.grid.name}: skipped as not reviews: {rows}.")
    if repeated:
        table.dialect.note(f"{table.grid.name}: {counted(repeated, 'duplicate')} of a review, counted once.")
    return [(row, title, name) for title, reviews in held.items() for name, (row, _) in reviews.items()]
