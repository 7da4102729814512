"""A user's algorithms, extensions and claims, each of which leads a command to one of its outcomes."""

import random

import cobra


def first_free(instance):
    """Give each paper the first free reviewers in the list of agents. This is not anonymous."""
    return _in_order(instance, list(instance.agents))


def shuffled(instance):
    """Give each paper the first free reviewers in a random order."""
    return _in_order(instance, random.sample(instance.agents, len(instance.agents)))


def _in_order(instance, agents):
    room = {agent: instance.load(agent) for agent in agents}
    assignment = {}
    for paper in instance.papers:
        free = [agent for agent in agents if room[agent] and agent in instance.ranking(paper.id)]
        assignment[paper.id] = free[: paper.reviews]
        for agent in assignment[paper.id]:
            room[agent] -= 1
    return assignment


def nobody(instance):
    """Give no paper a reviewer, which is invalid."""
    return {paper.id: [] for paper in instance.papers}


def declining(instance):
    """Decline every instance."""
    raise cobra.OutsideModelError("this algorithm takes no instance")


def always_gains(instance, agent, old, new):
    """Call every change a gain, which breaks the axioms."""
    return True


def one_paper_only(instance, agent, old, new):
    """Compare sums of scores, but give no answer for an author of several papers."""
    (paper,) = old
    return sum(instance.score(paper, r) for r in new[paper]) > sum(instance.score(paper, r) for r in old[paper])


def true_claim(instance, assignment):
    """Hold of every assignment."""
    return True


def false_claim(instance, assignment):
    """Hold of no assignment."""
    return False


def interrupted_claim(instance, assignment):
    """Stop the search as Ctrl-C does."""
    raise KeyboardInterrupt
