"""The searches `hunt` and `exhaust` outside the paper's model, where the core can be empty."""

from dataclasses import replace
from random import Random

import pytest

from tests.samples import ROOT
from verify.algorithms.flows import is_feasible
from verify.claims.empty_cores import EMPTY, empty_core
from verify.claims.relaxations import RELAXATIONS, relaxations
from verify.claims.replaying import replay
from verify.claims.scopes import Scope
from verify.claims.shrinking import removals
from verify.claims.store import load
from verify.search.generators import Space
from verify.search.profiles import Variants

STORED = [load(path) for path in sorted(ROOT.glob("counterexamples/non-empty-core-*.json"))]


@pytest.mark.parametrize("name", RELAXATIONS)
def test_a_hunt_uses_just_the_allowed_relaxation(name):
    rng = Random(0)
    instances = [Space(allow=frozenset({name})).draw(rng).instance for _ in range(60)]
    assert set().union(*map(relaxations, instances)) == {name}
    assert all(map(is_feasible, instances))


@pytest.mark.parametrize(
    ("allow", "size"), [({"conflicts"}, 4**3), ({"conflicts", "co-authors"}, 6**3), ({"unequal-loads"}, 2**3 * 2**3)]
)
def test_every_variant_is_listed_once(allow, size):
    variants = Variants(Scope((1, 1, 1), 1, 2, frozenset(allow)))
    assert variants.scope.profiles == len(set(map(repr, variants.instances(0, 10**6)))) == size


def test_the_stored_empty_cores_are_minimal_and_each_has_one_cause():
    assert {tuple(relaxations(found.instance)) for found in STORED} >= {(name,) for name in RELAXATIONS[:3]}
    for found in STORED:
        fair = [s for s in removals(found.instance) if is_feasible(s) and relaxations(s) <= relaxations(found.instance)]
        assert not any(map(empty_core, fair))
        assert replay(replace(found, deviations=found.deviations[1:])).status == "false"


def test_a_failure_on_an_empty_core_is_excused_and_no_other(cli):
    line = "hunt --extension additive --allow conflicts --agents 3-4 --seconds 600 --json --algorithm"
    assert EMPTY in cli(line, "core-optimal").json["counterexample"]["details"]
    assert EMPTY not in cli(line, "tpms").json["counterexample"]["details"]
    assert cli(line, "cobra").refused("CoBRA needs")


def test_exhaust_decides_whether_the_core_is_ever_empty(cli):
    line = "exhaust --claim non-empty-core --reviews 1 --json"
    assert cli(f"{line} --agents 3 --papers-each 1 --max-load 2 --allow unequal-loads").json["verdict"] == "holds"
    assert cli(f"{line} --papers-each 1,1,1,1 --max-load 1 --allow conflicts").json["verdict"] == "refuted"
    assert cli(f"{line} --agents 3 --papers-each 2 --max-load 1").refused("--allow extra-papers")
    assert cli(f"{line} --agents 3 --papers-each 2 --max-load 1 --allow extra-papers").refused("has a valid assignment")
