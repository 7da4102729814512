"""Papers that are withdrawn, deleted or desk-rejected, and so are set aside."""

import re
from collections import defaultdict

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.headings import heading
from verify.formats.pairs import is_marked
from verify.formats.table import Table
from verify.support.words import counted, listed

OUT = {
    "withdrawn": "withdr[ae]w|retracted|cancell?ed",
    "desk-rejected": "desk|summar(il)?yreject|rejected(without|before)review|rejectwithoutreview",
    "deleted": "deleted|removed",
    "never submitted": "^draft$|notsubmitted|unsubmitted",
}
FLAG = rf"(is)?({'|'.join(OUT.values())})(n|al|reject(ed|ion)?)?"
"""A column of yes and no, such as `deleted?`."""
DATED = r"(withdrawn|withdrawal|deleted|deskrejected)(on|at|date|time)"
STAYS = "accept|reject|decision|decided|revis|poster|oral|spotlight|shepherd|discuss|(under|in|for)review|reviewed"
HARMLESS = (
    "|active|assigned|accepted|confirmed|complete|completed|done|submitted|pending|inprogress|notstarted|new|open|ok|"
    "yes|student|phdstudent|postdoc|faculty|professor|researcher|staff|industry"
)
"""Of a paper, a review or a person alike."""


def reason_in(word: str) -> str | None:
    name = heading(word)
    denied = re.match("(not|non|un)(withdr|desk|delet)", name)
    return None if denied else next((reason for reason, words in OUT.items() if re.search(words, name)), None)


def read_statuses(table: Table, builder: Builder, paper: int, column: int) -> None:
    """A status is a paper's only if all of its rows agree. Otherwise it may be one review's."""
    title, papers = (table.header or [])[column], table.cells(paper)
    is_flag = re.fullmatch(f"{FLAG}|{DATED}", table.name(column))
    if is_flag:
        dated = re.fullmatch(DATED, table.name(column))
        marks = (table.where(column, heading) if dated else is_marked(table, column, "yes or no")).tolist()
        cells = [title.rstrip("?") if marked else "" for marked in marks]
    else:
        cells = table.cells(column)
    said: dict[str, dict[str, int]] = defaultdict(dict)
    for row, (name, cell) in enumerate(zip(papers, cells, strict=True)):
        said[name].setdefault(cell, row)
    chosen, rejected, waiting = set(map(heading, table.dialect.set_aside)), [], False
    for name, words in said.items():
        stated = {heading(word) for word in words} - (set() if is_flag else {""})
        for word, row in words.items():
            reason = word.lower() if heading(word) in chosen else reason_in(word)
            table.dialect.used.update(["set_aside"] * (heading(word) in chosen))
            if not reason and re.fullmatch(HARMLESS, heading(word)):
                continue
            if len(stated) > 1:
                raise InputError(
                    f"{table.place(row)}: {title!r} is {word!r:.40} here, and not in every row of paper {name!r}. "
                    f"Delete the rows that do not count, or give --ignore-column {title!r}."
                )
            if reason:
                builder.set_aside(name, reason)
            elif not chosen and not re.search(STAYS, heading(word)):
                raise InputError(
                    f"{table.place(row)}: is a paper whose {title!r} is {word!r:.40} to be reviewed? Name each status "
                    f"that is not with --set-aside NAME, or give --ignore-column {title!r}."
                )
            else:
                rejected += [name] * ("reject" in heading(word))
                waiting |= heading(word) == "awaitingdecision"
    if rejected and waiting and not chosen:
        table.dialect.warn(
            f"{table.grid.name}: kept {counted(len(rejected), 'rejected paper')} while others await a decision: "
            f"{listed(rejected)}. If they are not to be reviewed, name their status with --set-aside."
        )
