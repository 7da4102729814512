"""The back ends must agree. When they do not, the instance is kept like a counterexample."""

from cobra import Assignment, Instance
from verify.checks import brute
from verify.checks.backends import BACKENDS
from verify.checks.case import Case
from verify.checks.core import check
from verify.checks.extensions import POSSIBLE
from verify.claims.counterexample import Counterexample
from verify.errors import HarnessError


def disagreement(instance: Instance, assignment: Assignment, extension: str) -> Counterexample | None:
    answers: dict[str, str] = {}
    is_small = brute.is_small(Case(instance, (), POSSIBLE))
    for backend in BACKENDS if is_small else ["auto"]:  # The others may not finish, and `auto` has its rechecks.
        try:
            answers[backend] = check(instance, assignment, extension=extension, backend=backend).verdict
        except HarnessError as error:
            answers[backend] = f"error: {error}"
    if set(answers.values()) in ({"in-core"}, {"blocked"}, {"invalid"}):
        return None
    details = tuple(f"{backend}: {answer}" for backend, answer in answers.items())
    return Counterexample("agreement", instance, extension=extension, assignment=assignment, details=details)
