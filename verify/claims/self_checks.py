"""Two checks of cobra-verify itself, whose failures are stored as counterexamples.

`agreement` says that all ways of searching for a blocking coalition give the same verdict. `exact-scores` says that
`cobra.Instance` holds the scores that were written. If it misread a score, the algorithm and the checks would be misled
alike, and no other claim could notice.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from cobra import Assignment, Instance
from verify.checks import brute
from verify.checks.as_given import as_given
from verify.checks.backends import BACKENDS
from verify.checks.case import Case
from verify.checks.core import check
from verify.checks.extensions import POSSIBLE
from verify.claims.counterexample import EXACT_SCORES, Counterexample, instance_of
from verify.errors import HarnessError

Document = dict[str, Any]
"""An instance in its JSON form."""


def disagreement(instance: Instance, assignment: Assignment, extension: str) -> Counterexample | None:
    """Return a counterexample unless brute force and all solvers agree on whether the assignment is in the core."""
    answers: dict[str, str] = {}
    is_small = brute.is_small(Case(instance, (), POSSIBLE))
    # On a larger instance only the default method, `auto`, is sure to finish, and it rechecks its own answers.
    for backend in BACKENDS if is_small else ["auto"]:
        try:
            answers[backend] = check(instance, assignment, extension=extension, backend=backend).verdict
        except HarnessError as error:
            answers[backend] = f"error: {error}"
    if set(answers.values()) in ({"in-core"}, {"blocked"}, {"invalid"}):
        return None
    details = tuple(f"{backend}: {answer}" for backend, answer in answers.items())
    return Counterexample("agreement", instance, extension=extension, assignment=assignment, details=details)


def misread_scores(document: Document) -> Counterexample | None:
    """Return a counterexample if `cobra.Instance` reports any score or ranking that differs from the JSON it read."""
    try:
        misreading = next(_misreadings(document), None)
    except Exception as error:  # The JSON is known to be well formed, so any error is a fault in `Instance`.
        misreading = f"Reading the scores raised {type(error).__name__}: {error}."
    if misreading is None:
        return None
    return Counterexample(EXACT_SCORES, instance_of(document), details=(misreading,), _written=document)


def smallest_misreading(document: Document) -> Counterexample | None:
    """Return a counterexample if `cobra.Instance` misreads a score, with every needless paper and reviewer removed."""
    found = misread_scores(document)
    while found and (smaller := next(filter(misread_scores, _smaller(document)), None)):
        document, found = smaller, misread_scores(smaller) or found
    return found


def _smaller(document: Document) -> Iterator[Document]:
    """Yield the instance's JSON with one paper removed, or with one agent removed who has no paper."""
    papers, agents = document["papers"], document["agents"]
    if len(papers) > 1:
        for gone in papers:
            yield document | {"papers": [paper for paper in papers if paper is not gone]}
    authors = {author for paper in papers for author in paper["authors"]}
    for agent in agents:
        if len(agents) > 2 and agent not in authors:
            others = [other for other in agents if other != agent]
            yield document | {"agents": others, "papers": [_without(paper, agent) for paper in papers]}


def _without(paper: Document, agent: str) -> Document:
    """Return a paper's JSON with the agent removed from its scores or its ranking."""
    if "scores" in paper:
        return paper | {"scores": {other: score for other, score in paper["scores"].items() if other != agent}}
    return paper | {"ranking": [other for other in paper["ranking"] if other != agent]}


def _misreadings(document: Document) -> Iterator[str]:
    """Yield a sentence for each score or ranking that an `Instance` reports differently from the JSON it read."""
    instance = Instance.from_dict(document)
    view, given, rewritten = instance.view, as_given(instance), Instance.from_dict(instance.to_dict())
    everyone = np.ones(len(instance.agents), dtype=bool)
    for row, paper in enumerate(document["papers"]):
        name, written = paper["id"], _written_scores(paper, document["agents"])
        for column, agent in enumerate(document["agents"]):
            readings = {
                "Instance.score": instance.score(name, agent),
                "The recheck": Fraction(given.score(row, column)),
                "Instance.to_dict": rewritten.score(name, agent),
            }
            for reader, score in readings.items():
                if score != written[agent]:
                    yield f"{reader} gives {score} as the score of {agent} for {name}, which is {written[agent]}."
            if instance.matrix[row, column] != float(written[agent]):
                yield f"Instance.matrix has {instance.matrix[row, column]} as the score of {agent} for {name}."
        eligible = [agent for agent in document["agents"] if agent not in paper["authors"] + paper.get("conflicts", [])]
        best_first = sorted(eligible, key=written.__getitem__, reverse=True)
        orders = [
            ("Instance.ranking", instance.ranking(name), best_first),
            ("View.key", sorted(eligible, key=lambda agent: -view.key(row, view.agent_at[agent])), best_first),
        ]
        for count in (1, 3, len(eligible)):
            best = [instance.agents[agent] for agent in view.best(row, everyone, count)]
            orders.append(("View.best", best, best_first[:count]))
        for reader, order, expected in orders:
            if [written[agent] for agent in order] != [written[agent] for agent in expected]:
                yield f"{reader} puts the reviewers of {name} in the order {order}, and their scores give {expected}."


def _written_scores(paper: Document, agents: list[str]) -> dict[str, Fraction]:
    """Return each agent's score for a paper.

    In a ranking, the score is the number of eligible reviewers ranked lower.
    """
    if "scores" in paper:
        return {agent: Fraction(str(paper["scores"].get(agent, 0))) for agent in agents}
    tiers = [tier if isinstance(tier, list) else [tier] for tier in paper["ranking"]]
    place = dict.fromkeys(agents, len(tiers)) | {agent: at for at, tier in enumerate(tiers) for agent in tier}
    eligible = [agent for agent in agents if agent not in paper["authors"] + paper.get("conflicts", [])]
    below = {agent: sum(place[other] > place[agent] for other in eligible) for agent in eligible}
    return {agent: Fraction(below.get(agent, 0)) for agent in agents}
