"""The paper's model, stated apart from `cobra`'s own test: an algorithm cannot excuse its own refusals."""

from collections import Counter

from cobra import Instance


def in_papers_model(instance: Instance) -> bool:
    counts = {paper.reviews for paper in instance.papers}
    limits = {instance.loads.get(agent, instance.max_load) for agent in instance.agents}
    single = all(len(paper.authors) == 1 and set(paper.conflicts) <= set(paper.authors) for paper in instance.papers)
    if not single or len(counts) != 1 or len(limits) != 1:
        return False
    most = max(Counter(paper.authors for paper in instance.papers).values())
    return len(instance.agents) > min(counts) and most * min(counts) <= min(limits)
