"""The files and settings that a user names."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, get_args

from cobra import InputError
from cobra.scores import split_score
from verify.formats.bars import BARS
from verify.formats.dialect import Dialect
from verify.formats.layout import Role
from verify.support.words import listed

ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Source:
    """The fields are the command line's options. One file may stand for a list of them."""

    path: Path | None = None
    reviews: int | None = None
    max_load: int | None = None
    scores: Sequence[Path] | Path | None = None
    authors: Sequence[Path] | Path | None = None
    conflicts: Sequence[Path] | Path | None = None
    loads: Sequence[Path] | Path | None = None
    review_counts: Sequence[Path] | Path | None = None
    reviewers: Sequence[Path] | Path | None = None
    submissions: Sequence[Path] | Path | None = None
    aliases: Sequence[Path] | Path | None = None
    assignment: Path | None = None
    """It may name a reviewer who made no bid, a conflict or a withdrawal."""
    reviews_as_assigned: bool = False
    weights: Sequence[Any] | None = None
    bids: Mapping[str, Any] | Sequence[str] | None = None
    bar: Sequence[str] | None = None
    roles: Sequence[str] | None = None
    set_aside: Sequence[str] | None = None
    ignore_column: Sequence[str] | None = None
    mask: str | None = None
    first_column: str | None = None
    ones: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    generate: int | None = None
    venue: bool = False
    single_author: bool = False
    floor_scores: bool = False

    def given(self) -> dict[str, Any]:
        values = {member.name: getattr(self, member.name) for member in fields(self)}
        return {name: value for name, value in values.items() if value is not False and value not in (None, [], ())}

    def files(self, role: Role) -> list[Path]:
        given = getattr(self, role)
        return [given] if isinstance(given, Path) else list(given or ())

    def dialect(self) -> Dialect:
        return Dialect(
            encoding=self.encoding,
            decimal=self.decimal,
            sheet=self.sheet,
            mask=self.mask,
            first_column=self.first_column,
            ones=self.ones,
            bids=self._scale(),
            roles=tuple(_items(self.roles)),
            set_aside=tuple(self.set_aside or ()),
            ignore_column=tuple(self.ignore_column or ()),
        )

    def bars(self) -> list[str]:
        for unknown in set(bars := _items(self.bar)) - set(BARS):
            raise InputError(f"--bar: got {unknown!r:.40}. Give any of {listed(BARS)}.")
        return bars

    def weights_for(self, files: int) -> list[Decimal]:
        weights = [_number(item, "--weights") for item in _items(self.weights)]
        if weights and len(weights) != files:
            raise InputError(
                f"--weights: got {len(weights)}, for {files} of --scores. Give one for each, in their order."
            )
        return weights or [Decimal(1)] * files

    def _scale(self) -> dict[str, str]:
        if isinstance(self.bids, Mapping):
            entries = [(str(label), str(value)) for label, value in self.bids.items()]
        else:
            entries = [(item.rpartition("=")[0], item.rpartition("=")[2]) for item in _items(self.bids)]
        scale: dict[str, str] = {}
        for label, value in ((label.strip(), value.strip().lower()) for label, value in entries):
            if not label or label.casefold() in map(str.casefold, scale):
                raise InputError('--bids: give each label once, with its score, as in "yes=2,maybe=1,coi=conflict".')
            scale[label] = value if value == "conflict" else str(_number(value, "--bids"))
        return scale


def _items(given: Iterable[Any] | None) -> list[str]:
    """An option may be repeated, or list its values with commas."""
    return [item.strip() for entry in given or () for item in re.split(",", str(entry))]


def _number(text: str, flag: str) -> Decimal:
    try:
        split_score(number := Decimal(text), flag)
    except (InvalidOperation, InputError):
        raise InputError(f"{flag}: {text!r:.40} is not a number within the limits. Write one such as 0.5.") from None
    return number
