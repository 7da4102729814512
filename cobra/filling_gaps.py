"""Filling-Gaps exactly as printed, the paper's Algorithm 3. Its Phase 2 can give a result outside the core.

`cobra.run` defines short papers, U and L.
"""

from cobra.choices import Choose
from cobra.run import Run


def greedy_graph(run: Run) -> dict[int, list[int]]:
    """Return the graph in which each unfinished author points to the unfinished agents who could review for her."""
    return {i: [j for j in run.unfinished if _open_to(run, i, j)] for i in run.unfinished}


def _open_to(run: Run, author: int, reviewer: int) -> list[int]:
    """Return the author's short papers that the reviewer could be added to."""
    return [paper for paper in run.short_papers(author) if run.may_join(reviewer, paper)]


def phase_1(run: Run, choose: Choose) -> bool:
    """Assign reviews along one cycle of the greedy graph. Return whether there was a cycle."""
    graph = greedy_graph(run)
    while sinks := {i for i in graph if not graph[i]}:  # Without sinks, every walk reaches a cycle.
        graph = {i: [j for j in graph[i] if j not in sinks] for i in graph if i not in sinks}
    if not graph:
        return False
    walk = [choose("phase 1 cycle", list(graph))]
    while (agent := choose("phase 1 edge", graph[walk[-1]])) not in walk:
        walk.append(agent)
    cycle = walk[walk.index(agent) :]
    for author, reviewer in zip(cycle, cycle[1:] + cycle[:1], strict=True):
        run.add(reviewer, choose("phase 1 paper", _open_to(run, author, reviewer)))
    run.last = tuple(sorted(run.last + run.retire(cycle)))
    return True


def topological_order(run: Run, choose: Choose) -> bool:
    """Choose the paper's ρ: an order of the unfinished agents in which the greedy graph's edges point forward."""
    graph = greedy_graph(run)
    while graph:
        source = choose("topological order", [i for i in graph if all(i not in graph[j] for j in graph)])
        run.order += (source,)
        del graph[source]
    return False


def movable(run: Run, short: int, complete: int) -> list[int]:
    """Return the reviewers of the complete paper who could review the short paper."""
    return [agent for agent in run.reviewers[complete] if run.may_join(agent, short)]


def donors(run: Run, author: int) -> list[int]:
    """Return the complete papers of agents in U ∪ L that this author could review."""
    papers = [paper for agent in sorted(run.unfinished + run.last) for paper in run.papers_of(agent)]
    return [paper for paper in papers if not run.is_short(paper) and run.may_join(author, paper)]


def next_author(run: Run) -> int | None:
    """Return the paper's ρ(t): the first agent in the order ρ who still has a short paper, if any does."""
    return next((agent for agent in run.order if run.short_papers(agent)), None)


def swap(run: Run, short: int, complete: int, reviewer: int) -> None:
    """Move the reviewer from the complete paper to the short paper, whose author takes over the review given up."""
    run.add(reviewer, short)
    run.remove(reviewer, complete)
    run.add(run.author(short), complete)


def phase_2(run: Run, choose: Choose) -> bool:
    """Give one more reviewer to a short paper of the next author in the order ρ. Return whether a paper was short."""
    author = next_author(run)
    if author is None:
        return False
    short = choose("phase 2 short paper", run.short_papers(author))
    complete = choose("phase 2 complete paper", donors(run, author))
    swap(run, short, complete, choose("phase 2 reviewer", movable(run, short, complete)))
    return True
