"""The back ends must agree. When they do not, the instance is kept like a counterexample."""

from cobra import Assignment, Instance
from verify.checks.backends import BACKENDS
from verify.checks.core import check
from verify.claims.counterexample import Counterexample
from verify.errors import HarnessError


def disagreement(instance: Instance, assignment: Assignment, extension: str) -> Counterexample | None:
    answers: dict[str, str] = {}
    for backend in BACKENDS:
        try:
            answers[backend] = check(instance, assignment, extension=extension, backend=backend).verdict
        except HarnessError as error:
            answers[backend] = f"error: {error}"
    if set(answers.values()) in ({"in-core"}, {"blocked"}, {"invalid"}):
        return None
    details = tuple(f"{backend}: {answer}" for backend, answer in answers.items())
    return Counterexample("agreement", instance, extension=extension, assignment=assignment, details=details)
