"""Check that reviewer assignments, and the algorithms that make them, are in the core. See docs/python.md.

Only the names in `__all__`, and those of `verify.strategies`, are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.version import VERSION

if TYPE_CHECKING:
    from verify.algorithms.registry import randomised, symmetric
    from verify.api.assertions import assert_claim, assert_in_core, check_axioms
    from verify.api.assign import Assigned, NoAssignmentError, assign
    from verify.api.check import check
    from verify.api.conform import Conformance, conform
    from verify.api.experiment import experiment
    from verify.api.experiment_tables import Experiment
    from verify.api.load import load
    from verify.api.measure import Measures, measure
    from verify.api.properties import Properties, properties
    from verify.api.prove import Proof, prove
    from verify.api.replay import Replays, replay
    from verify.api.searches import exhaust, hunt
    from verify.checks.user_extension import meets_axioms, within_possible
    from verify.checks.verdict import Verdict
    from verify.claims.counterexample import Counterexample
    from verify.errors import CobraWarning, HarnessError
    from verify.formats.conference import Conference
    from verify.runner.exploring import merge_point
    from verify.search.results import Exhaustion, Hunt

__version__ = VERSION
__all__ = [
    "Assigned",
    "CobraWarning",
    "Conference",
    "Conformance",
    "Counterexample",
    "Exhaustion",
    "Experiment",
    "HarnessError",
    "Hunt",
    "Measures",
    "NoAssignmentError",
    "Proof",
    "Properties",
    "Replays",
    "Verdict",
    "assert_claim",
    "assert_in_core",
    "assign",
    "check",
    "check_axioms",
    "conform",
    "exhaust",
    "experiment",
    "hunt",
    "load",
    "measure",
    "meets_axioms",
    "merge_point",
    "properties",
    "prove",
    "randomised",
    "replay",
    "symmetric",
    "within_possible",
]

# The names load on first use, so that importing one module of the package does not import them all.
_HOMES = {
    "Assigned": "api.assign",
    "CobraWarning": "errors",
    "Conference": "formats.conference",
    "Conformance": "api.conform",
    "Counterexample": "claims.counterexample",
    "Exhaustion": "search.results",
    "Experiment": "api.experiment_tables",
    "HarnessError": "errors",
    "Hunt": "search.results",
    "Measures": "api.measure",
    "NoAssignmentError": "api.assign",
    "Proof": "api.prove",
    "Properties": "api.properties",
    "Replays": "api.replay",
    "Verdict": "checks.verdict",
    "assert_claim": "api.assertions",
    "assert_in_core": "api.assertions",
    "assign": "api.assign",
    "check": "api.check",
    "check_axioms": "api.assertions",
    "conform": "api.conform",
    "exhaust": "api.searches",
    "experiment": "api.experiment",
    "hunt": "api.searches",
    "load": "api.load",
    "measure": "api.measure",
    "meets_axioms": "checks.user_extension",
    "merge_point": "runner.exploring",
    "properties": "api.properties",
    "prove": "api.prove",
    "randomised": "algorithms.registry",
    "replay": "api.replay",
    "symmetric": "algorithms.registry",
    "within_possible": "checks.user_extension",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'verify' has no attribute {name!r}")
        return getattr(import_module(f"verify.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
