"""Filling-Gaps, the last part of CoBRA as published (Algorithm 3), which completes the papers that lack reviewers.

Its Phase 2 can give a result outside the core. A paper is short while it lacks reviewers, and its author is then
unfinished. U is the set of unfinished agents, and L holds the last agents to finish.
"""

from cobra.choices import Choose
from cobra.run import Run


def greedy_graph(run: Run) -> dict[int, list[int]]:
    """Return a graph of authors who still lack reviewers, in which each points to those who could review for her."""
    return {i: [j for j in run.unfinished if _open_to(run, i, j)] for i in run.unfinished}


def _open_to(run: Run, author: int, reviewer: int) -> list[int]:
    """Return the author's papers that still lack reviewers and that this reviewer could be added to."""
    return [paper for paper in run.short_papers(author) if run.may_join(reviewer, paper)]


def phase_1(run: Run, choose: Choose) -> bool:
    """Find a cycle of authors who lack reviewers, and have each reviewed by the next. Return whether there was one."""
    graph = greedy_graph(run)
    # Drop authors whom no remaining author could review, so that going from author to reviewer always finds a cycle.
    while sinks := {i for i in graph if not graph[i]}:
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
    """Order the authors who still lack reviewers so that each comes before those who could review for her.

    The CoBRA paper calls this order ρ.
    """
    graph = greedy_graph(run)
    while graph:
        source = choose("topological order", [i for i in graph if all(i not in graph[j] for j in graph)])
        run.order += (source,)
        del graph[source]
    return False


def movable(run: Run, short: int, complete: int) -> list[int]:
    """Return the reviewers of the fully reviewed paper `complete` who could join `short`, which lacks reviewers."""
    return [agent for agent in run.reviewers[complete] if run.may_join(agent, short)]


def donors(run: Run, author: int) -> list[int]:
    """Return the fully reviewed papers that this author could review, of agents who finished last or not at all.

    An agent finishes when all her papers have their reviewers. The CoBRA paper calls these agents U ∪ L.
    """
    papers = [paper for agent in sorted(run.unfinished + run.last) for paper in run.papers_of(agent)]
    return [paper for paper in papers if not run.is_short(paper) and run.may_join(author, paper)]


def next_author(run: Run) -> int | None:
    """Return the first author in `run.order` who still lacks a reviewer, or None. The CoBRA paper calls her ρ(t)."""
    return next((agent for agent in run.order if run.short_papers(agent)), None)


def swap(run: Run, short: int, complete: int, reviewer: int) -> None:
    """Move the reviewer from paper `complete` to paper `short`, whose author then reviews `complete` in her place."""
    run.add(reviewer, short)
    run.remove(reviewer, complete)
    run.add(run.author(short), complete)


def phase_2(run: Run, choose: Choose) -> bool:
    """Move a reviewer from a fully reviewed paper to one that lacks reviewers. Return whether any paper lacked them.

    Authors are served in the order `run.order`, and the author who is served takes over the review that was given up.
    """
    author = next_author(run)
    if author is None:
        return False
    short = choose("phase 2 short paper", run.short_papers(author))
    complete = choose("phase 2 complete paper", donors(run, author))
    swap(run, short, complete, choose("phase 2 reviewer", movable(run, short, complete)))
    return True
