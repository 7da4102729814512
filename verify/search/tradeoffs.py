"""Small test cases for comparing the solvers, in which blocking depends on the rule for when an author gains.

Such a rule is called an extension. Uniformly random cases are nearly always blocked under every extension or under
none. Here a few *insiders* are reviewed mostly by outsiders, and would rather review each other. The exception is one
insider, the *pivot*, who would win some reviewers and lose others. Whether she gains depends on the extension, and
often on the last digit of a score.
"""

import random
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from cobra import Assignment, Instance

Score = float | Decimal
Pair = tuple[Score, Score]

_HAIR = "0" * 24 + "1"
"""Digits to append to a decimal score, to raise it by so little that it still rounds to the same float."""

TRADES: Sequence[tuple[Pair, Pair]] = (
    ((3, 0), (2, 2)),
    ((4, 0), (2, 1)),
    ((2, 1), (2, 1)),
    ((1, -4), (-1, -1)),
    ((0.3, 0), (0.2, 0.1)),
    ((1, 0), (0.500000000001, 0.5)),
    ((1, 0.5), (1.000000000001, 0.5)),
    ((3e15, 0), (3e15, 0.5)),
    ((3e15, 0.25), (3e15 - 1, 1.5)),
    ((3e15, 0.5), (3e15 - 1, 1.5)),
    ((Decimal(f"0.3{_HAIR}"), 0), (0.2, 0.1)),
    ((Decimal(f"0.3{_HAIR}"), 0.1), (0.3, Decimal(f"0.1{_HAIR}"))),
)
"""Scores that make it hard to say whether an author gains when two reviewers of her paper are replaced.

For example, is a pair of reviewers with scores (3, 0) better than a pair with (2, 2)? Either pair of an entry may serve
as the current reviewers, and the other as their replacements.
"""

PALETTES: Sequence[Sequence[Score]] = (
    (0, 1, 2, 3, 5, 8),
    (-4, -2, -1, 0, 1, 3),
    (0, 0.1, 0.2, 0.3, 0.4),
    (0, 1e-12, 0.5, 0.500000000001, 1),
    (0, 0.5, 1, 3e15, 3e15 + 1),
    (0.1, Decimal(f"0.1{_HAIR}"), 0.2, 0.3, Decimal(f"0.3{_HAIR}")),
)
"""Sets of scores, in ascending order. Each paper draws its scores from one of these sets."""


def tradeoff_case(rng: random.Random) -> tuple[Instance, Assignment]:
    """Draw an instance of at most 7 agents and 7 papers, and a valid assignment that is a borderline case.

    One author would win some reviewers and lose others by joining a coalition. So whether the assignment is blocked may
    depend on the extension, which is the rule for when an author gains.
    """
    reviews = rng.choice((1, 2, 2, 2, 2, 3))
    insiders = list("abcd"[: min(4, reviews + rng.choice((1, 1, 1, 2)))])
    outsiders = list("xyz"[: max(reviews, rng.choice((2, 3)))])
    pivot = rng.choice(insiders)
    papers, assignment = [], {}
    for number, authors in enumerate(_bylines(rng, insiders, outsiders, pivot), 1):
        others = [agent for agent in insiders + outsiders if agent not in authors]
        count = min(len(others), reviews if rng.random() < 0.85 else rng.randint(1, 3))
        held = sorted(others, key=lambda agent: rng.random() + 0.8 * (agent in insiders))[:count]
        offered = [agent for agent in others if agent in insiders]
        scores = _scores(rng, others, held, offered, torn=pivot in authors)
        paper = {"id": f"p{number}", "authors": authors, "reviews": count}
        paper["conflicts"] = [agent for agent in others if agent not in held and rng.random() < 0.04]
        papers.append(paper | ({"ranking": _ranking(scores)} if rng.random() < 0.25 else {"scores": scores}))
        assignment[f"p{number}"] = held
    agents = rng.sample(insiders + outsiders, len(insiders + outsiders))
    used = Counter(agent for held in assignment.values() for agent in held)
    data: dict[str, Any] = {"reviews_per_paper": reviews, "agents": agents, "papers": papers}
    data["max_load"] = max(used.values())
    data["loads"] = {agent: used[agent] + rng.choice((0, 1, 2)) for agent in agents if rng.random() < 0.2}
    return Instance.from_dict(data), assignment


def _bylines(rng: random.Random, insiders: list[str], outsiders: list[str], pivot: str) -> list[list[str]]:
    """Draw the list of authors of each paper."""
    bylines = [[agent] for agent in insiders]
    if rng.random() < 0.35:
        # Make `pivot`, the author whose gain is in doubt, co-author of someone's only paper. A coalition with that
        # person must review this paper, even if `pivot` likes its new reviewers less.
        rng.choice([authors for authors in bylines if pivot not in authors]).append(pivot)
    if rng.random() < 0.4:
        bylines.append([rng.choice((pivot, rng.choice(insiders)))])
    if rng.random() < 0.2:
        bylines.append(rng.sample(insiders + outsiders, rng.choice((1, 2))))
    if rng.random() < 0.2:
        bylines.append([])
    rng.shuffle(bylines)
    return bylines


def _scores(
    rng: random.Random, others: list[str], held: list[str], offered: list[str], *, torn: bool
) -> dict[str, Score]:
    """Draw a paper's scores, which usually favour the reviewers `offered` by a coalition over its current ones, `held`.

    With `torn`, they usually make it a close call instead, such as losing reviewers with scores 3 and 0 to win two with
    scores 2 and 2.
    """
    palette = rng.choice(PALETTES)
    scores = {agent: rng.choice(palette) for agent in others}
    lost, won = [a for a in held if a not in offered], [a for a in offered if a not in held]
    if torn and rng.random() < 0.8:
        for agents, pair in zip((lost, won), rng.sample(rng.choice(TRADES), 2), strict=True):
            scores.update(zip(agents, pair, strict=False))
    elif not torn and rng.random() < 0.9:
        scores.update({agent: rng.choice(palette[:2]) for agent in lost})
        scores.update({agent: rng.choice(palette[2:]) for agent in won})
    return scores


def _ranking(scores: dict[str, Score]) -> list[list[str]]:
    """Turn scores into a ranking: groups of tied reviewers, best first."""
    exact = {agent: Decimal(str(score)) for agent, score in scores.items()}
    return [[a for a in exact if exact[a] == level] for level in sorted(set(exact.values()), reverse=True)]
