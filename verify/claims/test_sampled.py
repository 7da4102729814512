"""The algorithm under test, on instances and choices that Hypothesis draws."""

from hypothesis import strategies as st

from verify.running.attempts import Plan
from verify.strategies import instances

SCOPE = "n<=7 papers<=3 k_p<=3, ties"
CASES = st.tuples(st.booleans().flatmap(lambda scores: instances(scores=scores)), st.integers(0, 2**32))
FOR_BRUTE_FORCE = "n<=4 papers<=2, ties", st.tuples(instances(max_agents=4, max_papers_each=2), st.integers(0, 2**32))


def refuter(judge):
    return lambda case: judge.examine(case[0], Plan(seeds=(case[1],))).counterexample


def test_it_gives_a_valid_assignment(bench):
    with bench.target(claim="valid").open() as judge:
        bench.sample(f"{judge.algorithm.name} is valid", SCOPE, CASES, refuter(judge))


def test_it_is_in_the_core(bench, extension):
    with bench.target(extension).open() as judge:
        scope_and_cases = (SCOPE, CASES) if judge.extension.meets_axioms else FOR_BRUTE_FORCE
        bench.sample(f"{judge.algorithm.name} is in the core ({extension})", *scope_and_cases, refuter(judge))
