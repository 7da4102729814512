"""The algorithm under test, on instances steered toward near misses."""

from verify.processes import cores
from verify.search.generators import Space
from verify.search.hunt import hunt


def test_a_hunt_finds_nothing(bench):
    target, deep = bench.target(), bench.settings.deep
    limits = {"instances": 100_000 if deep else 1000, "seconds": 600 if deep else 30}
    result = hunt(target, Space(), **limits, seed=bench.settings.seed, jobs=cores())
    claim = "{algorithm} is in the core ({extension})".format(**target.names())
    scope = "n<=9 papers<=3 k_p<=4, ties"
    bench.conclude(claim, "hunt", scope, result.coverage.instances, result.counterexample, "not refuted")
