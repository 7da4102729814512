"""Help in 80 columns, with the options under headings and no word broken.

The options that several commands share.
"""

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

INDENT = 26


class PlainHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        panels = defaultdict(list)
        for parameter in self.get_params(ctx):
            is_option = parameter.param_type_name == "option"
            title = getattr(parameter, "rich_help_panel", None) or ("Options" if is_option else "Arguments")
            panels[title if isinstance(title, str) else "Options"].append(_entry(parameter, is_option=is_option))
        for title, entries in panels.items():
            formatter.write(f"\n{title}:\n" + "".join(entries))


def _entry(parameter: Any, *, is_option: bool) -> str:
    names = ", ".join(parameter.opts + parameter.secondary_opts) if is_option else ""
    name = "  " + " ".join(filter(None, (names, parameter.metavar)))
    has_default = is_option and parameter.show_default and not parameter.is_flag and parameter.default is not None
    text = parameter.help + (f" [default: {parameter.default}]" if has_default else "")
    lines = folded(text, WIDTH - INDENT).replace("\n", "\n" + " " * INDENT)
    return (name.ljust(INDENT) if len(name) < INDENT - 1 else f"{name}\n{' ' * INDENT}") + lines + "\n"


NAMING_THE_QUESTION = ("--algorithm", "--algorithms", "--claim", "--extension")
ALGORITHMS = "cobra, cobra-printed, tpms, pr4a, pr4a-first-round, core-optimal, module:function or path.py:function."
EXTENSIONS = "additive, additive-total, lexicographic, leximin, possible, necessary, or your own function."

AlgorithmName = Annotated[str, Option("--algorithm", metavar="NAME", help=ALGORITHMS)]
ExtensionName = Annotated[str | None, Option("--extension", metavar="NAME", help=EXTENSIONS)]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
TimeLimit = Annotated[float | None, Option("--time-limit", metavar="SECONDS", help="Give up after this long.")]
RunTimeout = Annotated[
    float | None,
    Option(
        "--run-timeout",
        metavar="SECONDS",
        help="One run that takes longer is a hang. The default is 10 s, plus 1 s per 1,000 pairs.",
    ),
]
ChoiceSeed = Annotated[
    int | None, Option("--seed", metavar="N", help="Make random choices from this seed, not first choices.")
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Processes to use. The default is one per core.")]


class Command(PlainHelp):
    """A command that does not drop a repeated option in silence, as the parser would by keeping only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        parser = self.make_parser(ctx)
        _, _, given = parser.parse_args(list(args))
        for option, times in Counter(given).items():
            if times == 1 or option.multiple or option.nargs != 1 or getattr(option, "is_flag", False):
                continue
            flag = option.opts[0]
            if flag in NAMING_THE_QUESTION:
                remedy = "Separate the names with commas" if flag == "--algorithms" else "Run the command once for each"
                raise InputError(f"{flag} is given {times} times, and {ctx.info_name} takes it once. {remedy}.")
            note(f"Warning: {flag} is given {times} times, and only the last counts.")
        return super().parse_args(ctx, args)


def in_panel(title: str) -> Callable[..., Any]:
    return lambda metavar, text, *names: Option(*names, metavar=metavar, help=text, rich_help_panel=title)


def passed_on(parameters: dict[str, Any]) -> dict[str, Any]:
    """A command's options that are keywords of its function."""
    return {name: value for name, value in parameters.items() if name != "as_json" and not is_dataclass(value)}


def grouped(command: Callable[..., int]) -> Callable[..., int]:
    """Show Typer the fields of each dataclass parameter as options, and pass them on as one object."""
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
