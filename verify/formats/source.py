"""The options that name a conference and say how to read its files.

Each option is declared once, as a field of `Source`. The keywords of `verify.load`, their checks and documentation,
and the flags of the command line are all derived from those fields. To add an option, add a field and use it.
"""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from decimal import Decimal, InvalidOperation
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from cobra import InputError
from cobra.limits import MAX_COUNT
from cobra.scores import split_score
from verify.support.words import listed

Role = Literal[
    "reviewers", "aliases", "scores", "submissions", "conflicts", "authors", "assignment", "loads", "review_counts"
]
"""What a file can be read as, such as scores or authors. Each is also an option, and files are read in this order."""
ROLES: tuple[Role, ...] = get_args(Role)
BARS = ("unscored", "zero", "coauthors", "unconfirmed")
"""The kinds of paper-reviewer pair, such as those without a score, that `--bar` can turn into conflicts."""

# An option's type is one of these, or else bool, int, str or a Literal of words.
File = str | os.PathLike[str] | None
Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
Words = str | Sequence[str] | None
Weights = str | Sequence[float | Decimal | str] | None
Bids = str | Sequence[str] | Mapping[str, float | Decimal | str] | None


@dataclass(frozen=True)
class About:
    """The help text and the limits of one option of `verify.load`."""

    metavar: str | None
    """The placeholder for the option's value in `--help`, or None for a flag that takes no value."""
    help: str
    """What the option means, in words that suit both `--help` and `help(verify.load)`."""
    least: int = 0
    """The smallest value of an option that is a whole number."""
    most: float = MAX_COUNT
    """The largest value of an option that is a whole number."""
    for_ambiguity: bool = False
    """Whether the option is needed only to settle an ambiguous file. `--help` lists such options apart."""


def _settles(metavar: str, text: str) -> About:
    """Describe an option that is needed only to settle an ambiguous file."""
    return About(metavar, text, for_ambiguity=True)


@dataclass(frozen=True)
class Source:
    """The values of the loading options. Each field is a keyword of `verify.load` and a command-line option."""

    path: Annotated[File, About("INSTANCE", "A folder of exports, a JSON instance, or a file of scores.")] = None
    _: KW_ONLY
    scores: Annotated[Files, About("FILE", "Scores or bids: a tool's export, a table, .npy, .npz or .cat.")] = None
    weights: Annotated[Weights, About("W,...", "A weight for each file of scores. The default is 1.")] = None
    authors: Annotated[Files, About("FILE", "Who wrote what: paper,author rows, or a tool's export.")] = None
    conflicts: Annotated[Files, About("FILE", "Conflicts of interest: paper,user rows, or a tool's export.")] = None
    loads: Annotated[Files, About("FILE", "Each reviewer's load limit: reviewer,limit rows, or .npy.")] = None
    review_counts: Annotated[Files, About("FILE", "Each paper's review count: paper,reviews rows, or .npy.")] = None
    reviewers: Annotated[Files, About("FILE", "A list of the reviewers, including any who have no score.")] = None
    submissions: Annotated[Files, About("FILE", "Papers with their status. Withdrawn papers are set aside.")] = None
    aliases: Annotated[Files, About("FILE", "A table with all of one person's ids on each row.")] = None
    assignment: Annotated[File, About("FILE", "The assignment that check and measure judge by default.")] = None
    reviews: Annotated[int | None, About("K", "Reviews per paper, where no file gives a count.", least=1)] = None
    reviews_as_assigned: Annotated[bool, About(None, "Take each paper's review count from the assignment.")] = False
    max_load: Annotated[int | None, About("L", "The most papers per reviewer, where no file gives a limit.")] = None
    bar: Annotated[Words, About("WHAT,...", f"Make conflicts of these kinds of pair: {', '.join(BARS)}.")] = None
    generate: Annotated[
        int | None, About("N", "Invent a conference of this many papers, and read no files.", least=2, most=inf)
    ] = None
    venue: Annotated[bool, About(None, "Give an invented conference labs, co-authors and conflicts.")] = False
    single_author: Annotated[bool, About(None, "Reduce to one author per paper and one paper per author.")] = False
    floor_scores: Annotated[bool, About(None, "Raise negative scores to 0.")] = False
    bids: Annotated[Bids, _settles("SCALE", "The score of each bid, such as yes=2,maybe=1,coi=conflict.")] = None
    roles: Annotated[Words, _settles("NAME,...", "The committee roles that write ordinary reviews.")] = None
    set_aside: Annotated[Words, _settles("STATUS", "Papers with this status are not reviewed. Repeatable.")] = None
    ignore_column: Annotated[Words, _settles("NAME", "Skip this column in every table. Repeatable.")] = None
    mask: Annotated[
        Literal["authors", "conflicts"] | None,
        _settles("WHAT", "Whether an .npz file's mask marks authors (the default) or conflicts."),
    ] = None
    first_column: Annotated[
        Literal["papers", "reviewers"] | None,
        _settles("WHAT", "Whether papers or reviewers come first in a wide table, or in a table with no header."),
    ] = None
    ones: Annotated[
        Literal["forced", "conflicts"] | None,
        _settles("WHAT", "What the number 1 marks in a file of conflicts: forced (pairs) or conflicts."),
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, _settles("MARK", "The decimal mark in tables: point or comma.")
    ] = None
    encoding: Annotated[str | None, _settles("NAME", "The code page of text files that are not Unicode.")] = None
    sheet: Annotated[str | None, _settles("NAME", "The sheet to read from a workbook.")] = None

    def given(self) -> dict[str, Any]:
        """Return the options that the user set, by keyword."""
        return {name: value for name, value in vars(self).items() if value is not False and value not in (None, [], ())}

    def files(self, role: Role) -> list[Path]:
        """Return the files that the user named for one kind of input, such as scores."""
        given = getattr(self, role)
        return [Path(given)] if isinstance(given, str | os.PathLike) else [Path(path) for path in given or ()]

    def dialect(self) -> "Dialect":
        """Return the settings for reading files, with no notes or warnings yet."""
        return Dialect(self, self._scale(), tuple(_items(self.roles)))

    def bars(self) -> list[str]:
        """Return the values of `--bar`, and refuse an unknown one.

        Each value names paper-reviewer pairs to treat as conflicts. For example, `unscored` names the pairs with no
        score.
        """
        bars = _items(self.bar)
        if unknown := [bar for bar in bars if bar not in BARS]:
            raise InputError(f"--bar: got {unknown[0]!r:.40}. Give any of {listed(BARS)}.")
        return bars

    def weights_for(self, files: int) -> list[Decimal]:
        """Return the weight of each file of scores, given how many such files there are."""
        weights = [_number(item, "--weights") for item in _items(self.weights)]
        if weights and len(weights) != files:
            raise InputError(
                f"--weights: got {len(weights)}, for {files} of --scores. Give one for each, in their order."
            )
        return weights or [Decimal(1)] * files

    def _scale(self) -> dict[str, str]:
        """Parse `--bids` into a mapping from each label to a number as text or to the word `conflict`."""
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
    """Return an option's values as one list, whether the option was repeated or its values were joined by commas."""
    return [item.strip() for entry in given or () for item in str(entry).split(",")]


def _number(text: str, flag: str) -> Decimal:
    """Parse an option's value as an exact number, and refuse a value that is past the limits on a score."""
    try:
        split_score(number := Decimal(text), flag)
    except (InvalidOperation, InputError):
        raise InputError(f"{flag}: {text!r:.40} is not a number within the limits. Write one such as 0.5.") from None
    return number


def words_for(role: Role) -> str:
    """Return the name of a kind of input file as a message spells it, such as `review counts`."""
    return role.replace("_", " ")


def flag_for(option: str) -> str:
    """Return the command-line flag of a role or other option, such as `--review-counts`."""
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class Dialect:
    """The user's settings for reading files, together with the notes and warnings that reading them has produced."""

    source: Source = field(default_factory=Source)
    bids: Mapping[str, str] = field(default_factory=dict)
    """What `--bids` says each bid, such as `yes`, stands for: a score written as text, or the word `conflict`."""
    roles: tuple[str, ...] = ()
    """The committee roles given with `--roles`."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """The options that have applied to some file, so that an option which applied to none can be refused."""

    def afresh(self) -> "Dialect":
        """Return the same settings with empty lists of notes and warnings."""
        return replace(self, notes=[], warnings=[])

    def warn(self, line: str) -> None:
        """Record a warning about something that could change a verdict, unless it is already recorded."""
        if line not in self.warnings:
            self.warnings.append(line)

    def note(self, line: str) -> None:
        """Record a note on what was read, unless it is already recorded. One file may be read in two roles."""
        if line not in self.notes:
            self.notes.append(line)


OPTIONS: dict[str, tuple[Any, About]] = {option.name: get_args(option.type) for option in fields(Source)}
"""The type and the description of each loading option, by keyword."""


def parameters_typed(annotate: Callable[[str, Any, About], Any]) -> list[inspect.Parameter]:
    """Return the loading options as parameters, each with the annotation `annotate(name, type, about)`."""
    declared = inspect.signature(Source).parameters.items()
    return [parameter.replace(annotation=annotate(name, *OPTIONS[name])) for name, parameter in declared]
