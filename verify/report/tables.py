"""One table, for the terminal, Markdown, LaTeX or a spreadsheet. Its cells are always text."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from verify.report.words import printable

LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "α": r"$\alpha$",
    "≥": r"$\geq$",
}


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self, width: int = 120) -> str:
        from rich import box
        from rich.console import Console
        from rich.table import Table as RichTable
        from rich.text import Text

        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for title in self.header:
            table.add_column(Text(title), overflow="fold")
        for row in self.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        page = io.StringIO()
        Console(file=page, width=width, color_system=None).print(table)
        return "\n".join(line.rstrip() for line in page.getvalue().splitlines())

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return "| " + " | ".join(map(for_markdown, cells)) + " |"

        return "\n".join([line(self.header), "|" + "---|" * len(self.header), *map(line, self.rows)])

    def latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join("".join(LATEX.get(c, c) for c in printable(cell)) for cell in cells) + r" \\"

        opening = r"\begin{tabular}{" + "l" * len(self.header) + "}"
        body = [line(self.header), r"\hline", *map(line, self.rows)]
        return "\n".join([opening, r"\hline", *body, r"\hline", r"\end{tabular}"])

    def csv(self) -> str:
        page = io.StringIO()
        csv.writer(page, lineterminator="\n").writerows([map(_inert, row) for row in (self.header, *self.rows)])
        return page.getvalue()


def for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<|~&]", r"\\\g<0>", printable(text))


def _inert(cell: str) -> str:
    """A spreadsheet would run a cell that opens like a formula."""
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if formula and not re.fullmatch(r"-\d+(\.\d+)?(e[-+]?\d+)?", cell) else cell
