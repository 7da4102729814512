"""The paper's Figure 1, step by step. Its rankings are open-ended; the rest follow in numerical order.

The steps are the paper's, so they are never re-pinned. If a stage is added, add an empty `step` for it.
"""

import cobra
import verify
from cobra.algorithm import PRINTED
from cobra.run import Run
from verify.runner.merging import Stepper

RANKINGS = {"1": "23456", "2": "31546", "3": "12546", "4": "13526", "5": "64123", "6": "21345"}
# Each pair is a reviewer and a paper.
TRADES = ["13 21 32", "12 23 31", "14 41", "26 52 65", "34 45 53"]
PHASE_1 = "46 64"
PHASE_2 = ["13 16 63", "14 15 54"]


def pairs(run):
    return {f"{agent + 1}{paper + 1}" for paper, agents in enumerate(run.reviewers) for agent in agents}


def step(run, changed=""):
    """The state after a step that adds or removes just these pairs."""
    stepper = Stepper(PRINTED, run)
    steps = stepper.successors(lambda: stepper.snapshots.copy(run))
    matching = [after for _, after, _ in steps if pairs(after) ^ pairs(run) == set(changed.split())]
    assert matching, f"no choice changes {changed!r}"
    return matching[0]


def numbers(agents):
    return [agent + 1 for agent in agents]


def test_the_printed_algorithm_can_take_each_step():
    papers = [{"id": f"p{a}", "authors": [a], "ranking": list(ranking)} for a, ranking in RANKINGS.items()]
    data = {"reviews_per_paper": 3, "max_load": 3, "agents": list(RANKINGS), "papers": papers}
    run = Run(instance := cobra.Instance.from_dict(data))
    for trade in TRADES:
        run = step(run, trade)
    run = step(step(run))
    assert (numbers(run.unfinished), numbers(run.last)) == ([4, 5, 6], [3])
    run = step(step(step(run, PHASE_1)))
    assert (numbers(run.unfinished), numbers(run.last)) == ([5, 6], [3, 4])
    assert numbers(run.order) == [6, 5]  # as in the caption; the prose says (5, 6)
    for swap in PHASE_2:
        run = step(run, swap)
    assert PRINTED.is_done(step(run))
    assert verify.check(instance, run.assignment()).verdict == "in-core"
