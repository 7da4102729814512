"""Rewriting an instance to look like real conference data, with awkward scores and with ids and papers in no order.

An algorithm reads the scores even if an author's gain depends only on their order, so every random search varies them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from math import inf, nextafter
from random import Random
from typing import Any

from cobra import Instance

Score = int | float | Decimal
Scale = Callable[[Random, int], list[Score]]
"""A function that draws a given number of distinct scores, in ascending order."""


def _whole(rng: Random, count: int) -> list[Score]:
    """Draw distinct small whole numbers as scores, in ascending order."""
    return sorted(rng.sample(range(1, 2 * count + 4), count))


def _decimals(rng: Random, count: int) -> list[Score]:
    """Draw ascending scores between 0 and 1, either rounded or at a float's full precision."""
    steps = max(rng.choice((100, 10_000, 2**53)), 10 ** len(str(count)))
    return [step / steps for step in sorted(rng.sample(range(1, steps), count))]


def _near_ties(rng: Random, count: int) -> list[Score]:
    """Draw ascending scores that differ very little, sometimes only in the last bit of a float."""
    scores, gap = [rng.choice((0.1, 0.3, 0.7, 1.0, 25.5))], rng.choice((0, 0, 1e-12, 1e-7))
    while len(scores) < count:
        scores.append(nextafter(scores[-1] + gap, inf))
    return list(scores)


def _long_digits(rng: Random, count: int) -> list[Score]:
    """Draw ascending scores that differ from each other but all round to the same float."""
    if rng.random() < 0.3:
        return [10**19 + step for step in range(count)]
    return [Decimal(f"0.3{step + 1:030}") for step in range(count)]


def _large(rng: Random, count: int) -> list[Score]:
    """Draw ascending large scores, often too large for a 32-bit or 64-bit integer, or for a 32-bit float."""
    size = rng.choice((1e3, 1e6, 1e10, 1e19, 1e40, 1e150))
    return [size * float(score) for score in _whole(rng, count)]


def _tiny(rng: Random, count: int) -> list[Score]:
    """Draw ascending positive scores that are very close to zero."""
    size = rng.choice((1e-9, 1e-18, 1e-50, 1e-150))
    return [size * float(score) for score in _whole(rng, count)]


def _zero(rng: Random, count: int) -> list[Score]:
    """Draw ascending scores of which the lowest is zero."""
    return [0, *rng.choice((_whole, _decimals))(rng, count)[1:]]


def _negative(rng: Random, count: int) -> list[Score]:
    """Draw ascending scores that are all negative, or that run from negative through zero as bids do."""
    scores = rng.choice((_whole, _decimals, _near_ties, _large))(rng, count)
    below = rng.choice((count, rng.randrange(count)))
    return [-score for score in reversed(scores[:below])] + [0, *scores][: count - below]


SCALES: dict[str, Scale] = {
    "whole scores": _whole,
    "decimal scores": _decimals,
    "near ties": _near_ties,
    "more digits than a float": _long_digits,
    "very large scores": _large,
    "very small scores": _tiny,
    "zero scores": _zero,
    "negative scores": _negative,
}
MILD = ("whole scores", "decimal scores", "near ties", "zero scores")
"""The kinds of score that are drawn when scores may not be negative, huge, tiny or more precise than a float."""
IDS: tuple[Callable[[int], str], ...] = (
    str,  # As text, the id 10 sorts before the id 9.
    "~Reviewer_{}".format,
    "r{}@example.org".format,
    lambda number: ("zoë ", "Zoë ", "ZOË ")[number % 3] + str(number // 3),
)
"""Functions that turn a number into an agent's id, in the styles that real conferences use."""


@dataclass(frozen=True)
class Realism:
    """The ways in which a random instance may be rewritten to look like real conference data."""

    scores: float = 0.6
    """The share of instances that have scores, and not only rankings."""
    negative: bool = True
    """Whether scores may be negative. Negative scores also need `extreme`."""
    extreme: bool = True
    """Whether scores may be negative, huge or tiny, or have more digits than a float holds."""
    ties: bool = True
    """Whether reviewers may become tied, through bids, missing scores or partial rankings."""
    overrides: bool = False
    """Whether an instance may repeat its review count on every paper, and its load limit for every agent.

    The instance-wide defaults then get unrelated values, which exposes code that wrongly reads them.
    """


def realistic(instance: Instance, rng: Random, realism: Realism) -> tuple[Instance, list[str]]:
    """Rewrite an instance to look like real data. Return the new instance and the names of the features it gained.

    Each paper keeps its order of reviewers, except that some reviewers may become tied.
    """
    data, features = instance.to_dict(), set()
    scored = rng.random() < realism.scores
    if scored and realism.negative and realism.extreme and realism.ties and rng.random() < 0.2:
        for paper in data["papers"]:
            _give_bids(paper, rng)
        features |= {"bids", "negative scores"}
    elif scored:
        names = [name for name in SCALES if realism.extreme or name in MILD]
        names = [name for name in names if realism.negative or name != "negative scores"]
        kinds = rng.sample(names, rng.choice((1, 1, 1, 3)))
        missing = rng.choice((0, 0, 0, 0.3, 0.8)) if realism.ties else 0
        own_is_best = rng.random() < 0.3
        still_ranked = rng.choice((0, 0, 0, 0.4)) if realism.scores < 1 else 0
        for paper in data["papers"]:
            if rng.random() < still_ranked:
                features.add("rankings beside scores")
                continue
            features.add(kind := rng.choice(kinds))
            features |= _give_scores(paper, SCALES[kind], rng, missing, own_is_best=own_is_best)
    elif realism.ties and rng.random() < 0.15:
        for paper in data["papers"]:
            del paper["ranking"][rng.randint(1, len(paper["ranking"])) :]
        features.add("partial rankings")
    if rng.random() < 0.5:
        _rename(data, rng)
        features.add("ids in no order")
    if rng.random() < 0.5:
        rng.shuffle(data["papers"])
        features.add("papers in no order")
    if realism.overrides and rng.random() < 0.1:
        _override(data, rng)
        features.add("counts given one by one")
    return Instance.from_dict(data), sorted(features)


def _give_bids(paper: dict[str, Any], rng: Random) -> None:
    """Replace a paper's ranking by bids as in HotCRP: a few positive, some negative, and none from the other agents."""
    order = [agent for tier in paper.pop("ranking") for agent in (tier if isinstance(tier, list) else [tier])]
    keen, unwilling = min(rng.choice((0, 0, 1, 2)), len(order)), rng.randint(0, len(order) - 1)
    bids = sorted(rng.choices((1, 2, 20), k=keen) + rng.choices((-1, -2, -20), k=unwilling), reverse=True)
    paper["scores"] = dict(zip(order[:keen], bids, strict=False))
    paper["scores"] |= zip(order[keen:][::-1], bids[keen:][::-1], strict=False)


def _give_scores(paper: dict[str, Any], scale: Scale, rng: Random, missing: float, *, own_is_best: bool) -> set[str]:
    """Replace a paper's ranking by scores, of which about the share `missing` is dropped. Return the features added."""
    tiers = [tier if isinstance(tier, list) else [tier] for tier in paper.pop("ranking")]
    if own_is_best:  # In real data an author often has the highest affinity for her own paper.
        tiers.insert(0, paper["authors"])
    scores = {agent: score for tier, score in zip(tiers[::-1], scale(rng, len(tiers)), strict=True) for agent in tier}
    # Drop the lowest scores, as real conferences often keep only each paper's best ones.
    dropped = sum(rng.random() < missing for _ in scores)
    paper["scores"] = dict(list(scores.items())[dropped:])
    return {name for name, has in (("missing scores", dropped), ("scores for authors", own_is_best)) if has}


def _rename(data: dict[str, Any], rng: Random) -> None:
    """Give the agents and papers in an instance's JSON realistic ids, in no particular order."""
    agents, papers = data["agents"], data["papers"]
    new = dict(zip(agents, map(rng.choice(IDS), rng.sample(range(len(agents) + 10), len(agents))), strict=True))
    data["agents"] = list(new.values())
    for paper, number in zip(papers, rng.sample(range(len(papers) + 10), len(papers)), strict=True):
        paper["id"], paper["authors"] = str(number), [new[author] for author in paper["authors"]]
        if "scores" in paper:
            paper["scores"] = {new[agent]: score for agent, score in paper["scores"].items()}
        else:
            paper["ranking"] = [[new[a] for a in t] if isinstance(t, list) else new[t] for t in paper["ranking"]]


def _override(data: dict[str, Any], rng: Random) -> None:
    """Repeat the review count on each paper and the load limit for each agent, and scramble the instance-wide defaults.

    The instance means the same as before, so this exposes code that wrongly reads the defaults.
    """
    for paper in data["papers"]:
        paper["reviews"], paper["conflicts"] = data["reviews_per_paper"], paper["authors"]
    data["loads"] = dict.fromkeys(data["agents"], data["max_load"])
    data["reviews_per_paper"], data["max_load"] = rng.randint(1, 6), rng.randint(0, 2 * data["max_load"])
