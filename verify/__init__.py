"""The harness. Only the names in `__all__` are public."""

from verify.checks.core import check
from verify.checks.user_extension import meets_axioms
from verify.checks.verdict import Verdict
from verify.errors import HarnessError

__all__ = ["HarnessError", "Verdict", "check", "meets_axioms"]
