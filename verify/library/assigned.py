"""An algorithm's assignment. It compares and serialises as a dict of lists does, and cannot be changed."""

import warnings
from typing import Any, NoReturn

from cobra import Assignment, Instance
from verify.conferences.exports import FORMATS, Format, export, not_by_address
from verify.errors import CobraWarning
from verify.library.arguments import one_of, require
from verify.report.showing import Block, Shown
from verify.report.tables import Table
from verify.report.words import counted, listed

MAX_SHOWN = 20  # papers


def _refuse(self: object, *arguments: object, **keywords: object) -> NoReturn:
    raise TypeError("a result cannot be changed. Call to_dict() for a copy that can.")


class _Reviewers(list[str]):
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reviewers, (list(self),)


class Assigned(Shown, dict[str, list[str]]):
    """Each paper's reviewers."""

    algorithm: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _instance: Instance

    def __init__(
        self,
        assignment: Assignment,
        instance: Instance,
        algorithm: str,
        notes: tuple[str, ...],
        warnings: tuple[str, ...],
    ) -> None:
        super().__init__({paper: _Reviewers(agents) for paper, agents in assignment.items()})
        vars(self).update(_instance=instance, algorithm=algorithm, notes=notes, warnings=warnings)

    clear = pop = popitem = setdefault = update = _refuse
    __setitem__ = __delitem__ = __ior__ = __setattr__ = __delattr__ = _refuse

    def to_dict(self) -> Assignment:
        """The command's JSON."""
        return {paper: list(agents) for paper, agents in self.items()}

    def export(self, format: Format = "json") -> str:
        """The text of a file for another tool, as `assign --format` writes it."""
        require("format", format, one_of(*FORMATS))
        if (tool := {"hotcrp": "HotCRP", "cmt": "CMT"}.get(format)) and (foreign := not_by_address(self)):
            message = f"{tool} knows papers by number and people by e-mail address, unlike {listed(foreign)}."
            warnings.warn(message, CobraWarning, stacklevel=2)
        return export(self._instance, self, format)

    def __reduce__(self) -> tuple[Any, ...]:
        return Assigned, (self.to_dict(), self._instance, self.algorithm, self.notes, self.warnings)

    def _blocks(self) -> list[Block]:
        rows = [[paper, ", ".join(agents)] for paper, agents in list(self.items())[:MAX_SHOWN]]
        more = [f"and {len(self) - MAX_SHOWN:,} more."] * (len(self) > MAX_SHOWN)
        return [
            f"{self.algorithm}'s assignment of {counted(len(self), 'paper')}.",
            Table(["Paper", "Reviewers"], rows),
            *more,
            *self.notes,
        ]
