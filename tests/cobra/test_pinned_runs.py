"""The two algorithms allow just the pinned outcomes. A lost choice would weaken every "all choices" claim unseen.

These pin today's code, so a sound change can fail them. To re-pin: see `pytest verify/` pass, check that the
change was meant to alter the choices on offer, and paste what `python -m tests.cobra.test_pinned_runs` prints.
"""

from hashlib import sha256

import pytest

import cobra
from cobra.repair import Paths
from cobra.run import Run
from tests.cobra.test_cobra import shipped_outcomes
from verify.claims.targets import Target
from verify.runner.attempts import Plan

# k_p, k_a, and each paper as author:ranking. Letters with no ">" between them tie.
SMALL = {
    "Phase 2": (2, 2, "a:b>d>c b:a>d>c d:a>b>c"),
    "ties and a dummy": (2, 2, "a:d>c>b b:d>ac d:a>c>b"),
    "tie-breaks that bind": (2, 2, "a:d>cb b:c>ad c:d>a>b d:a>b>c"),
    "long paths": (3, 3, "a:c>e>f>d>b b:c>f>e>d>a c:e>f>a>d>b d:f>a>e>b>c e:a>d>c>f>b f:c>b>e>a>d"),
    "two unfinished": (2, 2, "a:d>e>cb b:d>a>e>c c:d>e>a>b d:ae>b>c e:d>a>c>b"),
    "slack loads": (2, 3, "a:b>c>d>e b:a>c>d>e c:b>a>d>e d:a>b>ce e:b>d>a>c"),
    "two papers each": (1, 3, "a:b>c a:b>c b:c>a b:a>c c:b>a c:b>a"),
    "Phase 1": (3, 3, "a:b>c>d>e>f b:c>a>e>d>f c:a>b>e>d>f d:a>c>e>b>f e:f>d>a>b>c f:b>a>c>d>e"),
    "the gap": (2, 4, "a:b>c>d a:b>c>d b:c>a>d b:a>c>d c:b>a>d c:a>b>d d:b>c>a d:b>c>a"),
}
# How many outcomes, and their digest: for cobra-printed, then for cobra. tests/literal.py gives the same sets.
OUTCOMES = {
    "Phase 2": [(3, "24d9a8f8"), (2, "2f0d5d98")],
    "ties and a dummy": [(6, "0e35ee88"), (6, "0e35ee88")],
    "tie-breaks that bind": [(3, "50eac64e"), (3, "50eac64e")],
    "long paths": [(3, "8ab38256"), (15, "073282cc")],
    "two unfinished": [(4, "b816c874"), (4, "b816c874")],
    "slack loads": [(3, "12c14e2a"), (3, "12c14e2a")],
    "two papers each": [(4, "c8e92672"), (4, "c8e92672")],
    "Phase 1": [(7, "8edc7eea")],  # cobra has no Phase 1, and too many paths here
    "the gap": [(57, "a9bb7ecd"), (6, "927392db")],
}

# Too many states to visit them all.
LARGE = {
    "uneven paper counts": (2, 6, "a:b>c>d a:bc>d a:c>b>d b:c>a>d b:a>c>d c:b>a>d d:b>c>a"),
    "Phase 1 with a choice of paper": (
        2,
        4,
        "a:d>b>e>c a:d>b>c>e b:d>a>c>e b:d>a>e>c c:d>a>e>b c:d>a>e>b d:a>b>c>e d:a>e>c>b e:a>d>b>c e:d>b>a>c",
    ),
    "Phase 1 with a cycle of three": (
        4,
        4,
        "a:h>g>c>f>e>d>b b:h>c>f>g>d>a>e c:g>h>e>d>f>a>b d:g>f>h>e>a>c>b "
        "e:h>g>a>f>c>d>b f:g>h>a>c>d>e>b g:h>f>a>d>c>e>b h:a>f>g>e>c>b>d",
    ),
}
STEPS = 110  # a bound on the steps and runs of one merged search; raise it if the algorithm gains a choice
SEEDS = 8
# The digest of the runs under first choices and each seed, in the same order. Only this code vouches for these.
RUNS = {
    "Phase 2": ("e78776fb", "2cdfade9"),
    "ties and a dummy": ("726f3cff", "070f3592"),
    "tie-breaks that bind": ("4d701f5b", "95bee9e7"),
    "long paths": ("916ac8a8", "da0de887"),
    "two unfinished": ("9b3248b8", "7237f1d6"),
    "slack loads": ("324084a8", "324084a8"),
    "two papers each": ("619f3cd7", "619f3cd7"),
    "Phase 1": ("e18c4e89", "b57dddab"),
    "the gap": ("86d7a805", "7fc21db8"),
    "uneven paper counts": ("a8b97e95", "1304412f"),
    "Phase 1 with a choice of paper": ("16599fe8", "285313ce"),
    "Phase 1 with a cycle of three": ("0571c1c8", "3d1dc486"),
}


def document(reviews, max_load, text):
    words = [word.split(":") for word in text.split()]
    papers = [
        {"id": f"p{number}", "authors": [author], "ranking": [list(tier) for tier in ranking.split(">")]}
        for number, (author, ranking) in enumerate(words)
    ]
    agents = sorted(set(filter(str.isalpha, text)))
    return {"reviews_per_paper": reviews, "max_load": max_load, "agents": agents, "papers": papers}


def digest(value):
    return sha256(repr(value).encode()).hexdigest()[:8]


def outcomes(algorithm, instance):
    found = sorted(map(sorted, shipped_outcomes(algorithm, instance)))
    return len(found), digest(found)


def trace(algorithm, instance, hook):
    """Each question that a run asks, and its result."""
    asked = []

    def choose(label, options):
        asked.append((label, list(options)))
        return hook(label, options)

    return algorithm(instance, choose), asked


def runs(algorithm, instance):
    hooks = cobra.first_choice, *map(cobra.random_choices, range(SEEDS))
    return digest([trace(algorithm, instance, hook) for hook in hooks])


def test_a_seed_always_gives_the_same_run():
    """A stored counterexample names its choices by position, so the order of the options matters too."""
    for name, sizes in (SMALL | LARGE).items():
        instance = cobra.Instance.from_dict(document(*sizes))
        assert (runs(cobra.assign_printed, instance), runs(cobra.assign, instance)) == RUNS[name], name


@pytest.mark.parametrize("name", SMALL)
def test_all_choices_give_just_the_pinned_outcomes(name):
    instance = cobra.Instance.from_dict(document(*SMALL[name]))
    for algorithm, pinned in zip(("cobra-printed", "cobra"), OUTCOMES[name], strict=False):
        assert outcomes(algorithm, instance) == pinned


def test_agents_who_keep_to_themselves_change_nothing():
    """They come first and finish first, and push the others past the integers that Python shares."""
    data = document(*SMALL["long paths"])
    alone = cobra.Instance.from_dict(data)
    groups = [[f"x{group}.{member}" for member in range(4)] for group in range(65)]
    data["agents"][:0] = [agent for group in groups for agent in group]
    data["papers"] += [{"id": agent, "authors": [agent], "ranking": group} for group in groups for agent in group]
    crowded = cobra.Instance.from_dict(data)
    for algorithm in (cobra.assign, cobra.assign_printed):
        assert algorithm(alone).items() <= algorithm(crowded).items()


def test_a_search_visits_each_state_once():
    with Target().open() as judge:
        instance = cobra.Instance.from_dict(document(*SMALL["ties and a dummy"]))
        assert judge.runner.run(instance, Plan(every=True, budget=STEPS)).complete
        assert not judge.runner.run(instance, Plan(every=True, budget=STEPS, without={"forgetting"})).complete


def test_only_a_tie_binds_later_rounds():
    run = Run(cobra.Instance.from_dict(document(1, 1, "a:b>c b:ac c:a>b")))
    assert [run.preferences.best(run, paper, cobra.first_choice) for paper in range(3)] == [1, 0, 0]
    assert run.preferences.commitments(run) == {(1, 0)}


def test_large_counts_and_positions_are_compared_by_value():
    agents = [str(agent) for agent in range(260)]
    papers = [{"id": "p", "authors": ["0"], "scores": {}}]
    run = Run(cobra.Instance.from_dict({"reviews_per_paper": 257, "max_load": 257, "agents": agents, "papers": papers}))
    for other in range(1, 258):
        run.add(other, 0)
        run.add(259, other)
    assert not any((run.is_short(0), run.has_room[259], run.is_free(259, 0)))
    run.remove(257, 0)
    assert run.is_short(0)
    run.unfinished, run.shielded = (), 258
    assert not Paths(run).may_take(258, 0)  # she is outside W


if __name__ == "__main__":
    instances = {name: cobra.Instance.from_dict(document(*sizes)) for name, sizes in (SMALL | LARGE).items()}
    names = {name: ("cobra-printed", "cobra")[: len(pinned)] for name, pinned in OUTCOMES.items()}
    print(
        "OUTCOMES =", {name: [outcomes(a, instances[name]) for a in algorithms] for name, algorithms in names.items()}
    )
    print("RUNS =", {name: (runs(cobra.assign_printed, i), runs(cobra.assign, i)) for name, i in instances.items()})


def test_a_hook_takes_options_of_any_kind_in_a_fixed_order():
    for options, first in (({8, 16}, 16), (frozenset({8, 16}), 16), ({"b": 1, "a": 2}, "b"), (range(5, 10**30), 5)):
        assert cobra.first_choice("any", options) == first
        assert cobra.random_choices(0)("any", options) in options
