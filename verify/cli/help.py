"""Help in 80 columns, with the options under headings and no word broken."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

from verify.report.words import WIDTH, folded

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
