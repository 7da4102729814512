"""Read and write an instance's JSON form. The checks are written out because `cobra` depends only on numpy.

A parameter named `place` says where a value stands in the input, for use in error messages.
"""

from array import array
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

import numpy as np

from cobra.errors import InputError
from cobra.limits import read_count, require_matrix, require_size
from cobra.paper import Paper
from cobra.scores import MAX_SCORE, borda, split_score
from cobra.storage import from_entries
from cobra.view import View

FORMAT = 1


def read_instance(data: object) -> dict[str, Any]:
    """Check an instance's JSON form, and return the keyword arguments of `Instance`. Bad input raises `InputError`."""
    fields = _object(data, "the instance")
    if isinstance(version := fields.get("format", FORMAT), bool) or version != FORMAT:
        raise InputError(f"format: {version!r:.40} is unknown; this release reads format {FORMAT}. Upgrade.")
    _keys(fields, "the instance", ("reviews_per_paper", "max_load", "agents", "papers"), ("format", "loads"))
    reviews = read_count(fields["reviews_per_paper"], "reviews_per_paper", least=1)
    max_load = read_count(fields["max_load"], "max_load", least=0)
    agents = read_ids(fields["agents"], "agents")
    entries = _list(fields["papers"], "papers")
    if not agents or not entries:
        raise InputError(f"{'papers' if agents else 'agents'}: the list is empty. Give at least one.")
    require_size(len(entries), len(agents))
    at = {agent: position for position, agent in enumerate(agents)}
    limits = _object(fields.get("loads", {}), "loads")
    loads = {a: read_count(limits[a], f"loads[{a!r}]", least=0) for a in _agents(list(limits), "loads", at)}

    rows, columns, values = array("i"), array("i"), array("d")
    papers, digits = [], dict[int, dict[int, Decimal]]()
    for row, entry in enumerate(entries):
        paper = _paper(entry, f"papers[{row}]", at, reviews)
        papers.append(paper)
        place = f"papers[{row}] ({paper.id!r})"
        if paper.ranked:
            require_matrix(len(entries), len(agents))
            barred = paper.authors + paper.conflicts
            eligible = [at[agent] for agent in agents if agent not in barred]
            counts = borda(_tiers(entry["ranking"], f"{place}.ranking", at), eligible, len(agents))
            columns.extend(counts.nonzero()[0].tolist())
            values.extend(counts[counts != 0].tolist())
        else:
            scores = _object(entry["scores"], f"{place}.scores")
            if not scores.keys() <= at.keys():
                _agents(list(scores), f"{place}.scores", at)
            columns.extend(map(at.__getitem__, scores))
            for agent, score in scores.items():
                if type(score) is not float or not abs(score) <= MAX_SCORE:
                    score, written = split_score(score, f"{place}.scores[{agent!r}]")
                    if written is not None:
                        digits.setdefault(row, {})[at[agent]] = written
                values.append(score)
        rows.extend([row] * (len(values) - len(rows)))
    read_ids([paper.id for paper in papers], "papers")
    matrix = from_entries((len(papers), len(agents)), np.asarray(rows), np.asarray(columns), np.asarray(values))
    numbers = {"reviews_per_paper": reviews, "max_load": max_load, "loads": loads}
    return {"agents": agents, "papers": tuple(papers), "matrix": matrix, "_digits": digits, **numbers}


def write_instance(view: View, **arguments: Any) -> dict[str, Any]:
    """Return an instance's JSON form, given its constructor arguments and the `View` that looks up its scores."""
    _require_known(arguments, {"agents", "papers", "matrix", "reviews_per_paper", "max_load", "loads", "_digits"})
    agents, reviews, loads, digits = (arguments[name] for name in ("agents", "reviews_per_paper", "loads", "_digits"))
    entries = []
    for row, paper in enumerate(arguments["papers"]):
        _require_known(vars(paper), {"id", "authors", "reviews", "conflicts", "ranked"})
        entry: dict[str, Any] = {"id": paper.id, "authors": list(paper.authors)}
        if paper.ranked:
            tiers = [[agents[agent] for agent in tier] for tier in view.tiers(row)]
            entry["ranking"] = [tier[0] if len(tier) == 1 else tier for tier in tiers]
        else:
            listed, values = (some.tolist() for some in view.listed(row))
            values = [view.as_written(row, agent) for agent in listed] if row in digits else values
            entry["scores"] = {agents[agent]: score for agent, score in zip(listed, values, strict=True)}
        if paper.conflicts:
            entry["conflicts"] = list(paper.conflicts)
        if paper.reviews != reviews:
            entry["reviews"] = paper.reviews
        entries.append(entry)
    head = {"format": FORMAT, "reviews_per_paper": reviews, "max_load": arguments["max_load"], "agents": list(agents)}
    return head | ({"loads": loads} if loads else {}) | {"papers": entries}


def _require_known(fields: Mapping[str, Any], written: set[str]) -> None:
    """Refuse a field that was added to `Instance` or `Paper` but not to the JSON form, which would lose it."""
    if new := fields.keys() - written:
        raise NotImplementedError(f"The JSON form lacks {sorted(new)}. Read and write them in cobra/document.py.")


def _paper(entry: object, place: str, at: Mapping[str, int], reviews: int) -> Paper:
    """Read one entry of "papers", apart from its scores or ranking. `reviews` is the default review count."""
    fields = _object(entry, place)
    _keys(fields, place, ("id", "authors"), ("ranking", "scores", "conflicts", "reviews"))
    (name,) = read_ids([fields["id"]], f"{place}.id")
    place = f"{place} ({name!r})"
    if ("ranking" in fields) == ("scores" in fields):
        raise InputError(f'{place}: give exactly one of "ranking" and "scores".')
    return Paper(
        id=name,
        authors=_agents(fields["authors"], f"{place}.authors", at),
        reviews=read_count(fields.get("reviews", reviews), f"{place}.reviews", least=1),
        conflicts=_agents(fields.get("conflicts", []), f"{place}.conflicts", at),
        ranked="ranking" in fields,
    )


def _tiers(ranking: object, place: str, at: Mapping[str, int]) -> list[list[int]]:
    """Read a ranking as groups of tied agents, best group first. `at` gives the position of each agent's id."""
    tiers = [tier if isinstance(tier, list | tuple) else [tier] for tier in _list(ranking, place)]
    _agents([agent for tier in tiers for agent in tier], place, at)
    return [[at[agent] for agent in tier] for tier in tiers]


def _object(value: object, place: str) -> Mapping[str, Any]:
    """Return the value if it is a JSON object, or raise `InputError`."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: got {value!r:.40}. Give an object, {{...}}.")
    return value


def _list(value: object, place: str) -> list[Any]:
    """Return the value as a list if it is a JSON array, or raise `InputError`."""
    if not isinstance(value, list | tuple):
        raise InputError(f"{place}: got {value!r:.40}. Give a list, [...].")
    return list(value)


def _keys(fields: Mapping[str, Any], place: str, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    """Raise `InputError` if a JSON object has an unknown key or lacks a required key."""
    # A misspelt "conflicts" must not pass as no conflicts.
    for key in fields:
        if key not in required + optional:
            guess = get_close_matches(str(key), required + optional, n=1)
            remedy = f"Did you mean {guess[0]!r}?" if guess else f"Use {', '.join(required + optional)}."
            raise InputError(f"{place}: unknown key {key!r:.40}. {remedy}")
    for key in required:
        if key not in fields:
            raise InputError(f"{place}: {key!r} is missing. Add it.")


def read_ids(value: object, place: str) -> tuple[str, ...]:
    """Return a list of distinct, non-empty ids as a tuple, or raise `InputError`."""
    ids = _list(value, place)
    for name in ids:
        if not isinstance(name, str) or not name:
            raise InputError(f"{place}: {name!r:.40} is not an id. Write ids as non-empty text in quotes.")
        if not name.isascii() and any("\ud800" <= letter <= "\udfff" for letter in name):
            raise InputError(f"{place}: {name!r:.40} holds half of a Unicode surrogate pair. Retype it.")
    if len(set(ids)) < len(ids):
        raise InputError(f"{place}: {Counter(ids).most_common(1)[0][0]!r} is repeated. List each id once.")
    return tuple(ids)


def _agents(value: object, place: str, at: Mapping[str, int]) -> tuple[str, ...]:
    """Return a list of distinct ids of known agents as a tuple, or raise `InputError`."""
    ids = read_ids(value, place)
    for name in ids:
        if name not in at:
            raise InputError(f'{place}: unknown agent {name!r}. Add that id to "agents", or correct the id.')
    return ids
