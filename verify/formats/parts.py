"""A file, or one sheet of it, that serves in some role."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.layout import Role, words_for

if TYPE_CHECKING:  # Arrow loads slowly, and JSON and arrays do without it
    from verify.formats.grid import Grid

WORKBOOKS = ("xlsx", "xls")


@dataclass(frozen=True)
class Part:
    content: Content
    sheet: "Grid | None" = None
    replaced: Role | None = None
    """The role in which another file stands in for it. Its conflicts and withdrawals still count."""

    @property
    def name(self) -> str:
        return self.sheet.name if self.sheet else str(self.content.path)

    def grid(self, role: Role, dialect: Dialect) -> "Grid":
        from verify.formats.delimited import read_delimited
        from verify.formats.records import read_records
        from verify.formats.sheets import choose, read_sheets
        from verify.formats.text import as_utf8

        content, words = self.content, words_for(role)
        if self.sheet:
            return self.sheet
        if content.kind in WORKBOOKS:
            return choose(read_sheets(content, dialect), content, words, dialect).grid()
        if content.kind in ("json", "jsonl"):
            return read_records(content, words, dialect)
        if content.kind == "xml":
            self.listed_in_xml()
            raise InputError(f"{content.path}: this is CMT's assignment. Give it as --assignment.")
        content.require("text", wanted=f"the {words} as a table, in CSV or .xlsx")
        return read_delimited(as_utf8(content, dialect), str(content.path))

    def read_table(self, role: Role, builder: Builder) -> Any:
        from verify.formats.recognition import read_table

        return read_table(self.grid(role, builder.dialect), role, builder)

    def listed_in_xml(self) -> Any:
        from verify.formats.cmt import listed_in_xml
        from verify.formats.xml_files import read_xml

        return listed_in_xml(read_xml(self.content), self.name)


Parts = dict[Role, list[Part]]
