"""PrefLib's categorical bids. A line is a count of voters, then one set of papers per category, best first."""

import re

import numpy as np
from preflibtools.instances import CategoricalInstance

from cobra import InputError
from cobra.limits import require_matrix
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.ids import SPACES, Names
from verify.formats.scores import Scores
from verify.formats.text import as_utf8
from verify.support.words import counted

_SET = r"(?:\d{1,9}|\{(?:\d{1,9}(?:,\d{1,9})*+)?\})"
BALLOT = re.compile(rf"[1-9]\d{{0,8}}:{_SET}(?:,{_SET})*+", re.ASCII)
Ballot = tuple[tuple[int, ...], ...]


def read_scores(content: Content, dialect: Dialect) -> Scores:
    numbered = enumerate(as_utf8(content, dialect).splitlines(), start=1)
    lines = {f"{content.path}, line {at}": text for at, raw in numbered if (text := raw.decode().strip(SPACES))}
    header = CategoricalInstance()
    for place in [place for place, line in lines.items() if line.startswith("#")]:
        try:
            header.parse([lines.pop(place)], header_only=True)
        except ValueError as error:
            raise InputError(f"{place}: a whole number is expected after the colon. Correct it there.") from error
    papers, categories = header.num_alternatives, header.num_categories
    if header.data_type != "cat" or min(papers, categories) < 1 or not lines:
        raise InputError(
            f"{content.path}: not PrefLib's categorical data, which has NUMBER ALTERNATIVES, NUMBER CATEGORIES "
            "and lines of bids. Give a .cat file."
        )
    first = 0 if 0 in header.alternatives_name else 1
    ballots = [_ballot(line, place, categories, range(first, first + papers)) for place, line in lines.items()]
    voters = sum(count for count, _ in ballots)
    if header.num_voters not in (0, voters):
        raise InputError(
            f"{content.path}: NUMBER VOTERS is {header.num_voters:,} and the lines hold {voters:,}. "
            "Fetch the whole file again, or correct the header."
        )
    require_matrix(papers, voters)

    names = [header.categories_name.get(at + 1, f"category {at + 1}") for at in range(categories)]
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


def _ballot(line: str, place: str, categories: int, papers: range) -> tuple[int, Ballot]:
    """preflibtools skips what it cannot parse, and loses the counts of equal lines. So each is checked alone."""
    if re.search(r"\d\s+\d", line) or not BALLOT.fullmatch(line := re.sub(r"\s", "", line)):
        raise InputError(f"{place}: not a line of bids, such as 1: {{2,5}},{{}},3. Correct it there.")
    parsed = CategoricalInstance()
    parsed.parse([line])
    ((ballot, count),) = parsed.multiplicity.items()
    if len(ballot) != categories:
        raise InputError(f"{place}: {counted(len(ballot), 'set')} where NUMBER CATEGORIES is {categories}. Correct it.")
    seen = set()
    for paper in (paper for category in ballot for paper in category):
        if paper in seen or paper not in papers:
            problem = "is listed twice" if paper in seen else f"is not among {papers[0]} to {papers[-1]}"
            raise InputError(f"{place}: paper {paper} {problem}. Correct it there.")
        seen.add(paper)
    return count, ballot
