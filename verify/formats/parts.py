"""One input, which is a file or a sheet of a workbook, and the choice of the reader for it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cobra import InputError
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.content import Content, read_xml
from verify.formats.source import Dialect, Role, flag_for, words_for
from verify.formats.tool_table import Reader, all_tools, layout_of

if TYPE_CHECKING:  # Arrow loads slowly, and reading JSON or arrays does not need it.
    from verify.formats.grid import Grid

WORKBOOKS = ("xlsx", "xls")


@dataclass(frozen=True)
class Part:
    """One input: a whole file, or one sheet of a workbook."""

    content: Content
    sheet: "Grid | None" = None
    """The input's cells, if they have already been read."""
    replaced: Role | None = None
    """What this file would have been read as, such as scores, had the user not named another file for that.

    Its conflicts and withdrawals still count.
    """

    @property
    def name(self) -> str:
        return self.sheet.name if self.sheet else str(self.content.path)

    def grid(self, role: Role, dialect: Dialect) -> "Grid":
        """Return the input's cells, and refuse a file that is not a table.

        `role`, such as scores, picks a workbook's sheet.
        """
        from verify.formats.content import as_utf8
        from verify.formats.text_grids import read_delimited, read_records
        from verify.formats.workbooks import choose_sheet, read_sheets

        content, words = self.content, words_for(role)
        if self.sheet:
            return self.sheet
        if content.kind in WORKBOOKS:
            return choose_sheet(read_sheets(content, dialect), content, words, dialect).grid()
        if content.kind in ("json", "jsonl"):
            return read_records(content, words, dialect)
        if content.kind == "xml":
            tool, _ = self.read_xml_assignment()
            raise InputError(f"{content.path}: this is {tool}'s assignment. Give it as --assignment.")
        content.require("text", wanted=f"the {words} as a table, in CSV or .xlsx")
        return read_delimited(as_utf8(content, dialect), str(content.path))

    def read_table(self, role: Role, builder: Builder) -> Any:
        """Read the input as a table of `role`, such as scores, with the reader for any tool that exported it."""
        grid = self.grid(role, builder.dialect)
        if role == "aliases" or (layout := layout_of(grid)) is None:
            return _plain_readers()[role](grid, builder)
        if role not in layout.readers:
            uses = [f"Give it as {flag_for(use)}" for use in layout.serves_as[:1]]
            advice = ". ".join(filter(None, [*uses, layout.advice]))
            raise InputError(
                f"{grid.name}: this is {layout.name}, which cannot be read as the {words_for(role)}. {advice}."
            )
        return layout.readers[role](grid, builder)

    def read_xml_assignment(self) -> tuple[str, ListedAssignment]:
        """Return the name of the tool that wrote this XML file and the assignment in it. Other XML is refused."""
        root = read_xml(self.content)
        for tool in all_tools():
            if tool.read_xml and (given := tool.read_xml(root, self.name)):
                return tool.name, given
        raise InputError(
            f"{self.name}: this is XML of <{root.tag.rpartition('}')[2].lower()}>, which is neither a workbook nor a "
            "known tool's assignment. Export the table to Excel or CSV."
        )


def _plain_readers() -> dict[Role, Reader]:
    """Return the function that reads each kind of input, such as scores, from a table that no known tool exported."""
    from verify.formats import list_tables, pair_tables, score_tables

    return {
        "reviewers": list_tables.read_reviewers,
        "aliases": list_tables.read_aliases,
        "scores": score_tables.read_scores,
        "submissions": list_tables.read_submissions,
        "conflicts": pair_tables.read_conflicts,
        "authors": pair_tables.read_authors,
        "assignment": pair_tables.read_assignment,
        "loads": list_tables.read_loads,
        "review_counts": list_tables.read_review_counts,
    }


Parts = dict[Role, list[Part]]
"""The files or sheets to read for each kind of input, such as scores or authors."""
