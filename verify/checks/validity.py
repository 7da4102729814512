"""Decides whether an assignment is valid, and whether an instance meets the assumptions of the CoBRA paper.

An assignment is valid if each paper has the right number of distinct, eligible reviewers and nobody is overloaded.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Set

from cobra import Assignment, InputError, Instance
from cobra.matrices import marked
from verify.checks.as_given import as_given
from verify.support.words import counted


def read_assignment(value: object, instance: Instance | None = None) -> Assignment:
    """Return the value as an assignment, or raise `InputError` if it has the wrong form. Validity is not checked.

    The value may map paper ids to collections of agent ids. If the instance is given, it may also be a 0/1 matrix.
    """
    if instance and (isinstance(value, list | tuple) or hasattr(value, "shape")):
        ids = [paper.id for paper in instance.papers]
        return dict(zip(ids, marked(value, "an assignment as a matrix", ids, instance.agents), strict=True))
    if not isinstance(value, Mapping):
        matrix = ", or is a 0/1 matrix of papers by agents" if instance else ""
        raise InputError(f'got {value!r:.60}. An assignment maps papers to reviewers, as in {{"p1": ["bo"]}}{matrix}.')
    assignment = {}
    for paper, reviewers in value.items():
        listed = isinstance(reviewers, Collection) and not isinstance(reviewers, str | bytes | Mapping)
        if not (isinstance(paper, str) and listed and all(isinstance(agent, str) for agent in reviewers)):
            raise InputError(f'paper {paper!r:.40} has {reviewers!r:.60}. Give ids as text, as in {{"p1": ["bo"]}}.')
        assignment[str(paper)] = list(map(str, sorted(reviewers) if isinstance(reviewers, Set) else reviewers))
    return assignment


def unknown_ids(instance: Instance, assignment: Assignment) -> Iterator[str]:
    """Yield a complaint for each paper and each reviewer in the assignment that the instance does not have."""
    given = as_given(instance)
    for paper, reviewers in assignment.items():
        if paper not in given.paper_at:
            yield f"paper {paper!r} is not in the instance"
        for agent in reviewers:
            if agent not in given.agent_at:
                yield f"reviewer {agent!r} of paper {paper!r} is not in the instance"


def faults(instance: Instance, assignment: Assignment, *, partial: bool = False) -> list[str]:
    """Return every reason why the assignment is invalid. If `partial` is true, the assignment may leave papers out."""
    found = list(unknown_ids(instance, assignment))
    for paper in instance.papers:
        if partial and paper.id not in assignment:
            continue
        reviewers = assignment.get(paper.id, [])
        distinct = dict.fromkeys(reviewers)
        if len(distinct) != paper.reviews:
            found.append(f"paper {paper.id!r} has {counted(len(distinct), 'reviewer')} and needs {paper.reviews}")
        for agent in distinct:
            if reviewers.count(agent) > 1:
                found.append(f"{agent!r} is listed {reviewers.count(agent)} times for paper {paper.id!r}")
            if agent in paper.authors:
                found.append(f"{agent!r} reviews her own paper {paper.id!r}")
            elif agent in paper.conflicts:
                found.append(f"{agent!r} reviews paper {paper.id!r} despite a conflict")
    loads = Counter(agent for reviewers in assignment.values() for agent in set(reviewers))
    for agent in instance.agents:
        # The limit is read from the instance's fields, and not from the tables that an algorithm reads too.
        if loads[agent] > (limit := instance.loads.get(agent, instance.max_load)):
            found.append(f"{agent!r} reviews {counted(loads[agent], 'paper')} and her limit is {limit}")
    return found


def positions(instance: Instance, assignment: Assignment) -> dict[int, tuple[int, ...]]:
    """Return the assignment with each paper's id and each reviewer's id replaced by its index in the instance."""
    given = as_given(instance)
    return {given.paper_at[p]: tuple(given.agent_at[agent] for agent in agents) for p, agents in assignment.items()}


def held(instance: Instance, assignment: Assignment) -> list[tuple[int, ...]]:
    """Return a valid assignment as a list that has, for each paper in order, the indices of its reviewers."""
    return [reviewers for _, reviewers in sorted(positions(instance, assignment).items())]


def in_papers_model(instance: Instance) -> bool:
    """Whether the instance is in the model of the CoBRA paper.

    That model has one author for each paper, no conflicts, one review count, one load limit that covers each author's
    own papers, and more agents than a paper has reviews. The test is written apart from the one in `cobra`, so that an
    algorithm cannot excuse its own refusal of an instance.
    """
    counts = {paper.reviews for paper in instance.papers}
    limits = {instance.loads.get(agent, instance.max_load) for agent in instance.agents}
    single = all(len(paper.authors) == 1 and set(paper.conflicts) <= set(paper.authors) for paper in instance.papers)
    if not single or len(counts) != 1 or len(limits) != 1:
        return False
    most = max(Counter(paper.authors for paper in instance.papers).values())
    return len(instance.agents) > min(counts) and most * min(counts) <= min(limits)
