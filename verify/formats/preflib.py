"""Reading bids from PrefLib's categorical (.cat) files.

Header lines have the form `# KEY: value`. Each other line is a number of voters, who are reviewers here, and then one
set of papers for each category of bid, best first.
"""

import re

import numpy as np

from cobra import InputError
from cobra.limits import require_matrix
from verify.formats.content import Content, as_utf8
from verify.formats.ids import SPACES, Names
from verify.formats.scores import Scores
from verify.formats.source import Dialect
from verify.support.words import counted

COUNTS = ("NUMBER ALTERNATIVES", "NUMBER CATEGORIES", "NUMBER VOTERS", "NUMBER UNIQUE PREFERENCES")
_SET = r"(?:\d{1,9}|\{(?:\d{1,9}(?:,\d{1,9})*+)?\})"
BALLOT = re.compile(rf"[1-9]\d{{0,8}}:{_SET}(?:,{_SET})*+", re.ASCII)
Ballot = list[list[int]]
"""One voter's bids: the papers in each category, best category first."""


def read_scores(content: Content, dialect: Dialect) -> Scores:
    """Read a .cat file as scores.

    The worst category scores 0, the next 1, and so on. A category that is named as a conflict, and a paper that a voter
    omits, are conflicts.
    """
    numbered = enumerate(as_utf8(content, dialect).splitlines(), start=1)
    lines = {f"{content.path}, line {at}": text for at, raw in numbered if (text := raw.decode().strip(SPACES))}
    header = _header(lines)
    lines = {place: line for place, line in lines.items() if not line.startswith("#")}
    papers, categories, stated = (
        int(header.get(f"NUMBER {what}", 0)) for what in ("ALTERNATIVES", "CATEGORIES", "VOTERS")
    )
    if header.get("DATA TYPE", "cat") != "cat" or min(papers, categories) < 1 or not lines:
        raise InputError(
            f"{content.path}: this is not PrefLib's categorical data, which has NUMBER ALTERNATIVES, NUMBER CATEGORIES "
            "and lines of bids. Give a .cat file."
        )
    first = 0 if "ALTERNATIVE NAME 0" in header else 1
    ballots = [_ballot(line, place, categories, range(first, first + papers)) for place, line in lines.items()]
    voters = sum(count for count, _ in ballots)
    if stated not in (0, voters):
        raise InputError(
            f"{content.path}: NUMBER VOTERS is {stated:,} and the lines hold {voters:,}. "
            "Fetch the whole file again, or correct the header."
        )
    require_matrix(papers, voters)

    names = [header.get(f"CATEGORY NAME {at + 1}") or f"category {at + 1}" for at in range(categories)]
    bids = [at for at, name in enumerate(names) if not re.match(r"(conflict|coi\b)", name, re.IGNORECASE)]
    scores = {category: len(bids) - 1 - rank for rank, category in enumerate(bids)}
    matrix, allowed, agent, omitted = np.zeros((papers, voters)), np.zeros((papers, voters), dtype=bool), 0, 0
    for count, ballot in ballots:
        for category, score in scores.items():
            block = np.array(ballot[category], dtype=int) - first, slice(agent, agent + count)
            matrix[block], allowed[block] = score, True
        omitted += count * (papers - sum(map(len, ballot)))
        agent += count
    meanings = ", ".join(f"{name} = {scores.get(at, 'a conflict')}" for at, name in enumerate(names))
    dialect.note(f"{content.path}: bids stand in for scores: {meanings}.")
    if omitted:
        dialect.note(f"{content.path}: an omitted paper was read as a conflict, in {counted(omitted, 'pair')}.")
    return Scores(
        Names(str(first + paper) for paper in range(papers)),
        Names(f"r{agent}" for agent in range(voters)),
        matrix,
        conflicts={(paper, agent) for paper, agent in np.argwhere(~allowed).tolist()},
    )


def _header(lines: dict[str, str]) -> dict[str, str]:
    """Return the keys and values of the `# KEY: value` lines.

    `lines` maps each line's place in the file to its text.
    """
    header = {}
    for place, line in lines.items():
        if found := re.fullmatch(r"#([^:]*):(.*)", line):
            key, value = " ".join(found[1].split()), found[2].strip(SPACES)
            if key in COUNTS and not re.fullmatch("[0-9]{1,18}", value):
                raise InputError(f"{place}: a whole number is expected after the colon. Correct it there.")
            header[key] = value
    return header


def _ballot(line: str, place: str, categories: int, papers: range) -> tuple[int, Ballot]:
    """Parse a line such as `2: {1,4},{},3` into its number of voters and the papers in each category."""
    if re.search(r"\d\s+\d", line) or not BALLOT.fullmatch(line := re.sub(r"\s", "", line)):
        raise InputError(f"{place}: this is not a line of bids, such as 1: {{2,5}},{{}},3. Correct it there.")
    count, _, sets = line.partition(":")
    ballot = [[int(paper) for paper in re.findall(r"\d+", category)] for category in re.findall(_SET, sets)]
    if len(ballot) != categories:
        raise InputError(f"{place}: {counted(len(ballot), 'set')} where NUMBER CATEGORIES is {categories}. Correct it.")
    seen = set()
    for paper in (paper for category in ballot for paper in category):
        if paper in seen or paper not in papers:
            problem = "is listed twice" if paper in seen else f"is not among {papers[0]} to {papers[-1]}"
            raise InputError(f"{place}: paper {paper} {problem}. Correct it there.")
        seen.add(paper)
    return int(count), ballot
