"""The harness. Only the names in `__all__`, and those of `verify.strategies`, are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verify.algorithms.registry import symmetric
    from verify.checks.core import check
    from verify.checks.user_extension import meets_axioms
    from verify.checks.verdict import Verdict
    from verify.errors import HarnessError
    from verify.library.assertions import assert_in_core, check_axioms
    from verify.running.exploring import merge_point

__all__ = [
    "HarnessError",
    "Verdict",
    "assert_in_core",
    "check",
    "check_axioms",
    "meets_axioms",
    "merge_point",
    "symmetric",
]

# The names load on first use, so that importing one module of the package does not import them all.
_HOMES = {
    "HarnessError": "errors",
    "Verdict": "checks.verdict",
    "assert_in_core": "library.assertions",
    "check": "checks.core",
    "check_axioms": "library.assertions",
    "meets_axioms": "checks.user_extension",
    "merge_point": "running.exploring",
    "symmetric": "algorithms.registry",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'verify' has no attribute {name!r}")
        return getattr(import_module(f"verify.{_HOMES[name]}"), name)
