"""Check that reviewer assignments, and the algorithms that make them, are in the core.

An assignment is in the core if it is valid and no coalition of authors could leave, review each other's papers, and
all gain. An agent is a person who may write papers, review them, or both. An extension is a rule that says when an
author gains. "The paper" is Aziz, Micha and Shah, "Group Fairness in Peer Review" (NeurIPS 2023).

Start with `load`, `assign` and `check`. Each command of `cobra-verify` has a function of the same name here.
Only the names in `__all__`, and those of `verify.strategies`, are public. See docs/python.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.version import VERSION

__version__ = VERSION

# Each public name loads on first use, so that importing one module of the package does not import them all.
_PUBLIC_NAMES = {
    "algorithms.registry": ["randomised", "symmetric"],
    "api.assertions": ["assert_claim", "assert_in_core", "axioms", "check_axioms"],
    "api.assign": ["Assigned", "NoAssignmentError", "assign"],
    "api.check": ["check"],
    "api.conform": ["Conformance", "conform"],
    "api.experiment": ["experiment"],
    "api.experiment_tables": ["Experiment"],
    "api.load": ["convert", "load"],
    "api.measure": ["Measures", "measure"],
    "api.properties": ["Properties", "properties"],
    "api.prove": ["Proof", "prove"],
    "api.replay": ["Replays", "replay"],
    "api.searches": ["exhaust", "hunt"],
    "checks.user_extension": ["meets_axioms", "within_possible"],
    "checks.verdict": ["Verdict"],
    "claims.counterexample": ["Counterexample"],
    "errors": ["CobraWarning", "HarnessError"],
    "formats.conference": ["Conference"],
    "runner.exploring": ["merge_point"],
    "search.results": ["Exhaustion", "Hunt"],
}

if TYPE_CHECKING:  # Type checkers and editors cannot read the table above, so they get the same names as imports.
    from verify.algorithms.registry import randomised as randomised
    from verify.algorithms.registry import symmetric as symmetric
    from verify.api.assertions import assert_claim as assert_claim
    from verify.api.assertions import assert_in_core as assert_in_core
    from verify.api.assertions import axioms as axioms
    from verify.api.assertions import check_axioms as check_axioms
    from verify.api.assign import Assigned as Assigned
    from verify.api.assign import NoAssignmentError as NoAssignmentError
    from verify.api.assign import assign as assign
    from verify.api.check import check as check
    from verify.api.conform import Conformance as Conformance
    from verify.api.conform import conform as conform
    from verify.api.experiment import experiment as experiment
    from verify.api.experiment_tables import Experiment as Experiment
    from verify.api.load import convert as convert
    from verify.api.load import load as load
    from verify.api.measure import Measures as Measures
    from verify.api.measure import measure as measure
    from verify.api.properties import Properties as Properties
    from verify.api.properties import properties as properties
    from verify.api.prove import Proof as Proof
    from verify.api.prove import prove as prove
    from verify.api.replay import Replays as Replays
    from verify.api.replay import replay as replay
    from verify.api.searches import exhaust as exhaust
    from verify.api.searches import hunt as hunt
    from verify.checks.user_extension import meets_axioms as meets_axioms
    from verify.checks.user_extension import within_possible as within_possible
    from verify.checks.verdict import Verdict as Verdict
    from verify.claims.counterexample import Counterexample as Counterexample
    from verify.errors import CobraWarning as CobraWarning
    from verify.errors import HarnessError as HarnessError
    from verify.formats.conference import Conference as Conference
    from verify.runner.exploring import merge_point as merge_point
    from verify.search.results import Exhaustion as Exhaustion
    from verify.search.results import Hunt as Hunt
else:
    __all__ = sorted(name for names in _PUBLIC_NAMES.values() for name in names)

    def __getattr__(name: str) -> Any:
        for module, names in _PUBLIC_NAMES.items():
            if name in names:
                return getattr(import_module(f"verify.{module}"), name)
        raise AttributeError(f"module 'verify' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
