"""The options that several commands share, and how a command parses its options and lays out its help."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from cobra import InputError
from verify.cli.output import note
from verify.support.words import WIDTH, folded

HELP_INDENT = 26
"""The column at which the description of each option starts in a help page."""


NEVER_REPEATED = ("--algorithm", "--algorithms", "--claim", "--extension")
"""The options that say what is being checked. Where a command takes only one value, repeating them is an error."""
ALGORITHMS = "cobra, cobra-printed, tpms, pr4a, pr4a-first-round, core-optimal, module:function or path.py:function."
EXTENSIONS = "additive, additive-total, lexicographic, leximin, possible, necessary, or your own function."

AlgorithmName = Annotated[str, Option("--algorithm", metavar="NAME", help=ALGORITHMS)]
ExtensionName = Annotated[str | None, Option("--extension", metavar="NAME", help=EXTENSIONS)]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
TimeLimit = Annotated[float | None, Option("--time-limit", metavar="SECONDS", help="Give up after this long.")]
_HANG = "A run of the algorithm that takes longer is a hang. The default is 10 s, plus 1 s per 1,000 paper-agent pairs."
RunTimeout = Annotated[float | None, Option("--run-timeout", metavar="SECONDS", help=_HANG)]
ChoiceSeed = Annotated[
    int | None, Option("--seed", metavar="N", help="Break ties at random from this seed, not by the first option.")
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Processes to use. The default is one per core.")]


class Command(TyperCommand):
    """A Typer command that reports repeated options, and prints its help in 80 columns under headings."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse or warn of a repeated option that takes one value, since Typer would silently keep the last value."""
        parser = self.make_parser(ctx)
        _, _, given = parser.parse_args(list(args))
        for option, times in Counter(given).items():
            if times == 1 or option.multiple or option.nargs != 1 or getattr(option, "is_flag", False):
                continue
            flag = option.opts[0]
            if flag in NEVER_REPEATED:
                remedy = "Separate the names with commas" if flag == "--algorithms" else "Run the command once for each"
                raise InputError(f"{flag} is given {times} times, and {ctx.info_name} takes it once. {remedy}.")
            note(f"Warning: {flag} is given {times} times, and only the last counts.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the help for the command's arguments and options, grouped under their headings."""
        panels = defaultdict(list)
        for parameter in self.get_params(ctx):
            is_option = parameter.param_type_name == "option"
            title = getattr(parameter, "rich_help_panel", None) or ("Options" if is_option else "Arguments")
            panels[title if isinstance(title, str) else "Options"].append(_help_entry(parameter, is_option=is_option))
        for title, entries in panels.items():
            formatter.write(f"\n{title}:\n" + "".join(entries))


def _help_entry(parameter: Any, *, is_option: bool) -> str:
    """Return the lines of help for one option or argument: its name, and then its wrapped description."""
    names = ", ".join(parameter.opts + parameter.secondary_opts) if is_option else ""
    name = "  " + " ".join(filter(None, (names, parameter.metavar)))
    has_default = is_option and parameter.show_default and not parameter.is_flag and parameter.default is not None
    text = parameter.help + (f" [default: {parameter.default}]" if has_default else "")
    lines = folded(text, WIDTH - HELP_INDENT).replace("\n", "\n" + " " * HELP_INDENT)
    return (name.ljust(HELP_INDENT) if len(name) < HELP_INDENT - 1 else f"{name}\n{' ' * HELP_INDENT}") + lines + "\n"


def in_panel(title: str) -> Callable[..., Any]:
    """Return a function that declares options which the help page lists under the given heading."""
    return lambda metavar, text, *names: Option(*names, metavar=metavar, help=text, rich_help_panel=title)


def passed_on(parameters: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that a command forwards to its function in `verify`, as `check` does to `verify.check`.

    These are all its arguments except `as_json` and the dataclasses that group several options.
    """
    return {name: value for name, value in parameters.items() if name != "as_json" and not is_dataclass(value)}


def grouped(command: Callable[..., int]) -> Callable[..., int]:
    """Wrap a command so that Typer sees each field of a dataclass parameter as an option of its own.

    The wrapper gathers those options into the dataclass again before it calls the command.
    """
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in declared if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def call(**given: Any) -> int:
        built = {name: groups[name](**{key: given.pop(key) for key in members[name]}) for name in groups}
        return command(**given, **built)

    flat = [q for p in declared for q in (members[p.name].values() if p.name in groups else [p])]
    call.__dict__["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    call.__annotations__ = {p.name: p.annotation for p in flat}
    return call
