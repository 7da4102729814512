"""The assumptions that CoBRA makes about an instance. They are the model in Section 2 of the paper."""

from collections.abc import Iterator

from cobra.errors import OutsideModelError
from cobra.model import Instance


def broken_assumptions(instance: Instance) -> Iterator[str]:
    """Yield each assumption that the instance breaks, as words that complete the sentence "CoBRA needs ..."."""
    k_p, k_a = instance.papers[0].reviews, instance.view.limits[0]
    for paper in instance.papers:
        if len(paper.authors) != 1:
            yield f"one author per paper, but {paper.id!r} has {len(paper.authors)}"
        if set(paper.conflicts) - set(paper.authors):
            yield f"no conflicts, but {paper.id!r} has some"
        if paper.reviews != k_p:
            yield f"one review count, but {paper.id!r} has {paper.reviews} and another paper has {k_p}"
    for agent, limit, own in zip(instance.agents, instance.view.limits, instance.view.papers_of, strict=True):
        if limit != k_a:
            yield f"one load limit, but {agent!r} has {limit} and {instance.agents[0]!r} has {k_a}"
        if len(own) * k_p > k_a:
            yield (
                f"a load limit that covers each author's papers, but {agent!r} asks for "
                f"{len(own) * k_p} reviews and the limit is {k_a}"
            )
    if len(instance.agents) <= k_p:
        yield f"more agents than reviews per paper, but those counts are {len(instance.agents)} and {k_p}"


def require_papers_model(instance: Instance) -> None:
    """Raise `OutsideModelError` if the instance breaks one of CoBRA's assumptions."""
    if assumption := next(broken_assumptions(instance), None):
        raise OutsideModelError(
            f"CoBRA needs {assumption}. Use --single-author to reduce the instance to the paper's model, "
            "or --algorithm core-optimal, which takes any instance."
        )
