"""Hypothesis strategies and settings for your own test files."""

from collections.abc import Sequence
from typing import Any, TypeVar

from hypothesis import HealthCheck, Phase, assume, settings
from hypothesis import strategies as st

from cobra import Assignment, Choose, InputError, Instance, first_choice, random_choices
from verify.search.scope import agent_name

__all__ = ["DEEP", "QUICK", "assignments", "choices", "instances"]

T = TypeVar("T")

# The explicit parent keeps Hypothesis's own `ci` profile out, whatever the environment says.
QUICK = settings(
    settings.get_profile("default"),
    max_examples=100,
    deadline=None,
    database=None,
    derandomize=True,
    phases=[Phase.explicit, Phase.generate, Phase.target, Phase.shrink],
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
    report_multiple_bugs=False,
)
DEEP = settings(QUICK, max_examples=5000)
settings.register_profile("cobra-quick", QUICK)
settings.register_profile("cobra-deep", DEEP)


@st.composite
def instances(
    draw: st.DrawFn,
    *,
    max_agents: int = 7,
    max_papers_each: int = 3,
    max_reviews: int = 3,
    ties: bool = True,
    scores: bool = False,
) -> Instance:
    """Instances of the paper's model, with rankings or with small whole scores."""
    if max_agents < 2 or max_papers_each < 1 or max_reviews < 1:
        raise InputError("instances() needs at least 2 agents, 1 paper each and 1 review. Raise the limits.")
    agents = [agent_name(agent) for agent in range(draw(st.integers(2, max_agents)))]
    reviews = draw(st.integers(1, min(max_reviews, len(agents) - 1)))
    most = draw(st.integers(1, max_papers_each))
    # An order that many papers share is what makes an agent get left out.
    shared = draw(st.permutations(agents))
    papers = []
    for at, author in enumerate(agents):
        for slot in range(most - (draw(st.integers(0, most)) if at and draw(st.booleans()) else 0)):
            others = [agent for agent in shared if agent != author]
            mixed = draw(st.integers(0, len(others)))
            tiers = _tiers(draw, [*draw(st.permutations(others[:mixed])), *others[mixed:]], ties=ties)
            paper: dict[str, Any] = {"id": f"{author}{slot + 1}", "authors": [author], "ranking": tiers}
            if scores:
                del paper["ranking"]
                paper["scores"] = {a: (len(tiers) - place) ** 2 for place, tier in enumerate(tiers) for a in tier}
            papers.append(paper)
    max_load = most * reviews + draw(st.sampled_from((0, 0, 0, 1, 2)))
    return Instance.from_dict({"reviews_per_paper": reviews, "max_load": max_load, "agents": agents, "papers": papers})


def _tiers(draw: st.DrawFn, order: Sequence[T], *, ties: bool) -> list[list[T]]:
    tied = ties and draw(st.integers(0, 3)) == 3
    tiers: list[list[T]] = []
    for agent in order:
        if tiers and tied and draw(st.booleans()):
            tiers[-1].append(agent)
        else:
            tiers.append([agent])
    return tiers


@st.composite
def assignments(draw: st.DrawFn, instance: Instance) -> Assignment:
    """Valid assignments of an instance. Any of them can be drawn."""
    wishes = [draw(st.permutations(instance._eligible(paper))) for paper in range(len(instance.papers))]
    reviewers: list[list[int]] = [[] for _ in wishes]

    def serve(paper: int, asked: set[int]) -> bool:
        for agent in wishes[paper]:
            if agent not in asked and agent not in reviewers[paper]:
                asked.add(agent)
                duties = [other for other, agents in enumerate(reviewers) if agent in agents]
                if len(duties) == instance._limits[agent]:
                    freed = next((other for other in duties if serve(other, asked)), None)
                    if freed is None:
                        continue
                    reviewers[freed].remove(agent)
                reviewers[paper].append(agent)
                return True
        return False

    assume(all(serve(at, set()) for at, paper in enumerate(instance.papers) for _ in range(paper.reviews)))
    return instance._named(dict(enumerate(reviewers)))


def choices() -> st.SearchStrategy[Choose]:
    """Choice hooks. They shrink toward first choices."""
    return st.integers(0, 2**32).map(lambda seed: random_choices(seed) if seed else first_choice)
