"""From a name or a function to an extension."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cobra import InputError, Instance
from verify.checks.extensions import EXTENSIONS, Extension, UserRule, default_extension, possible
from verify.checks.marks import require_plausible_mark
from verify.errors import RuleError
from verify.runtime.plugins import accepts, load_function, name_of, their_traceback

Rule = TypeVar("Rule", bound=UserRule)
MARKS = ("meets_axioms", "within_possible")


def meets_axioms(rule: Rule) -> Rule:
    """Declare that an extension is transitive, order separable and consistent, and treats ties as equal.

    That implies `within_possible`.
    """
    rule.__dict__["meets_axioms"] = True
    return rule


def within_possible(rule: Rule) -> Rule:
    """Declare that she gains only if some position of some leaving paper is better, as under `possible`.

    Peeling and the solvers can then search the extension at any size.
    """
    rule.__dict__["within_possible"] = True
    return rule


def resolve_extension(
    extension: str | UserRule | Extension | None, instance: Instance | None = None, *, test_declaration: bool = True
) -> Extension:
    if isinstance(extension, Extension):
        return extension
    if extension is None:
        return EXTENSIONS["possible"] if instance is None else default_extension(instance)
    if isinstance(extension, str):
        if extension in EXTENSIONS:
            return EXTENSIONS[extension]
        name, rule = extension, load_function(extension, "extension", EXTENSIONS)
    else:
        name, rule = name_of(extension), extension
    if not accepts(rule, 4):
        raise InputError(f"cannot use the extension {name}: it must take (instance, agent, old, new).")
    resolved = Extension(
        name,
        possible,
        user_rule=_Guarded(name, rule),
        mark=next((mark for mark in MARKS if getattr(rule, mark, False)), None),
        symmetric=getattr(rule, "symmetric", False),
    )
    if resolved.mark and test_declaration:
        require_plausible_mark(resolved)
    return resolved


@dataclass(frozen=True)
class _Guarded:
    """A forgotten `return` would read as "never gains", and put everything in the core."""

    name: str
    rule: UserRule

    def __call__(
        self,
        instance: Instance,
        agent: str,
        old: Mapping[str, Sequence[str]],
        new: Mapping[str, Sequence[str]],
    ) -> bool:
        try:
            answer: Any = self.rule(instance, agent, old, new)
        except (Exception, SystemExit) as error:
            problem, frames = f"raised {type(error).__name__}: {error}", their_traceback(error)
        else:
            if isinstance(answer, bool | np.bool_):
                return bool(answer)
            problem, frames = f"returned {answer!r:.40}", ""
        raise RuleError(
            f"the extension {self.name} {problem} for agent {agent!r}, old={old} and new={new}. "
            f"It must return True or False.{frames}",
            problem,
        )
