"""A table of text that can be shown in a terminal or a notebook, or written as Markdown, LaTeX or CSV."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from verify.support.words import WIDTH, folded, printable

GAP = 2
"""The number of spaces between two columns in a terminal."""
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
"""The LaTeX code for each character that cannot be written as it is."""


@dataclass(frozen=True)
class Table:
    """A header and rows, in which every cell is text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def columns(self, *kept: int) -> "Table":
        """Return a table with only the columns at these positions."""
        return Table([self.header[at] for at in kept], [[row[at] for at in kept] for row in self.rows])

    def text(self) -> str:
        """Lay the table out for a terminal, wrapping cells. If the columns cannot fit, give each cell a line."""
        columns = list(zip(self.header, *self.rows, strict=True))
        least = [max((len(word) for cell in cells for word in printable(cell).split()), default=0) for cells in columns]
        room = WIDTH - GAP * (len(columns) - 1)
        if sum(least) > room:
            titles = [self.header[0], *(f"  {title}" for title in self.header[1:])]
            cells = (pair for row in self.rows for pair in zip(titles, row, strict=True))
            return "\n".join(folded(f"{title}: {cell}") for title, cell in cells if cell)
        widths = [max(len(printable(cell)) for cell in cells) for cells in columns]
        while sum(widths) > room:
            widths[max(range(len(widths)), key=lambda at: widths[at] - least[at])] -= 1
        return self._grid(widths)

    def _grid(self, widths: Sequence[int]) -> str:
        """Lay the table out as aligned columns of at most these widths."""
        from rich import box
        from rich.console import Console
        from rich.table import Table as RichTable
        from rich.text import Text

        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for title, width in zip(self.header, widths, strict=True):
            table.add_column(Text(title), overflow="fold", max_width=width)
        for row in self.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        page = io.StringIO()
        Console(file=page, width=WIDTH, color_system=None, force_jupyter=False).print(table)
        return "\n".join(line.rstrip() for line in page.getvalue().splitlines())

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            inside = "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{inside}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"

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
    """Escape the characters of the text that Markdown would take for formatting."""
    return re.sub(r"[\\`*_\[\]<|~&]", r"\\\g<0>", printable(text))


def _inert(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would otherwise run as a formula."""
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if formula and not re.fullmatch(r"-\d+(\.\d+)?(e[-+]?\d+)?", cell) else cell
