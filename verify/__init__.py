"""Check that reviewer assignments, and the algorithms that make them, are in the core. See docs/python.md.

Only the names in `__all__`, and those of `verify.strategies`, are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.version import VERSION

if TYPE_CHECKING:
    from verify.algorithms.registry import randomised, symmetric
    from verify.checks.user_extension import meets_axioms, within_possible
    from verify.checks.verdict import Verdict
    from verify.claims.counterexample import Counterexample
    from verify.conferences.conference import Conference
    from verify.errors import CobraWarning, HarnessError
    from verify.exhaustive.result import Exhaustion
    from verify.experiments.summary import Experiment
    from verify.hunting.result import Hunt
    from verify.library.assertions import assert_claim, assert_in_core, check_axioms
    from verify.library.assign import NoAssignmentError, assign
    from verify.library.assigned import Assigned
    from verify.library.check import check
    from verify.library.conform import Conformance, conform
    from verify.library.experiment import experiment
    from verify.library.load import load
    from verify.library.measure import Measures, measure
    from verify.library.properties import Properties, properties
    from verify.library.prove import Proof, prove
    from verify.library.replay import Replays, replay
    from verify.library.searches import exhaust, hunt
    from verify.running.exploring import merge_point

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
    "Assigned": "library.assigned",
    "CobraWarning": "errors",
    "Conference": "conferences.conference",
    "Conformance": "library.conform",
    "Counterexample": "claims.counterexample",
    "Exhaustion": "exhaustive.result",
    "Experiment": "experiments.summary",
    "HarnessError": "errors",
    "Hunt": "hunting.result",
    "Measures": "library.measure",
    "NoAssignmentError": "library.assign",
    "Proof": "library.prove",
    "Properties": "library.properties",
    "Replays": "library.replay",
    "Verdict": "checks.verdict",
    "assert_claim": "library.assertions",
    "assert_in_core": "library.assertions",
    "assign": "library.assign",
    "check": "library.check",
    "check_axioms": "library.assertions",
    "conform": "library.conform",
    "exhaust": "library.searches",
    "experiment": "library.experiment",
    "hunt": "library.searches",
    "load": "library.load",
    "measure": "library.measure",
    "meets_axioms": "checks.user_extension",
    "merge_point": "running.exploring",
    "properties": "library.properties",
    "prove": "library.prove",
    "randomised": "algorithms.registry",
    "replay": "library.replay",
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
