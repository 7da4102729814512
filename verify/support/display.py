"""A result is described once, as paragraphs and tables, and shown from that in a terminal or a notebook."""

import re
from collections.abc import Iterable
from html import escape
from typing import Any

from verify.support.text_tables import Table
from verify.support.words import folded, printable

TRACEBACK = "\nIts traceback:\n"


class Verbatim(str):
    """Lines that are not folded, such as a command or a traceback."""


Block = str | Table
"""Text is a paragraph, and empty text a gap."""


class Shown:
    def _blocks(self) -> list[Block]:
        """The first is the headline."""
        raise NotImplementedError

    def _headline(self) -> str:
        return str(self._blocks()[0])

    def __str__(self) -> str:
        return as_text(self._blocks())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self._headline()).rstrip('.')}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def with_tracebacks(messages: Iterable[str]) -> list[Block]:
    """A paragraph for each message, with any traceback that ends it kept as it is."""
    blocks: list[Block] = []
    for words, heading, frames in (message.partition(TRACEBACK) for message in messages):
        blocks += [words, Verbatim(heading.lstrip() + frames)] if heading else [words]
    return blocks


def as_text(blocks: Iterable[Block]) -> str:
    def text(block: Block) -> str:
        if isinstance(block, Table):
            return f"\n{block.text()}\n"
        return "\n".join(map(printable, block.split("\n"))) if isinstance(block, Verbatim) else folded(block)

    return re.sub(r"\n{3,}", "\n\n", "\n".join(map(text, blocks))).strip("\n")


def as_html(blocks: Iterable[Block]) -> str:
    def html(block: Block) -> str:
        if isinstance(block, Table):
            return block.html()
        return f"<pre>{escape(block)}</pre>" if isinstance(block, Verbatim) else f"<div>{escape(block)}</div>"

    # The classes keep a notebook from reading an id with dollar signs as mathematics.
    parts = (html(block) if block else "<br>" for block in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
