"""The base class of results, and the layout of their paragraphs and tables for a terminal or a notebook."""

import re
from collections import Counter
from collections.abc import Iterable
from copy import copy
from dataclasses import is_dataclass
from html import escape
from typing import Any, NoReturn

from cobra import Instance
from verify.support.text_tables import Table
from verify.support.words import folded, printable

TRACEBACK = "\nIts traceback:\n"
"""The heading that separates the words of an error message from the traceback at its end."""
_CHANGING_METHODS = (
    *("append", "clear", "extend", "insert", "pop", "popitem", "remove", "reverse", "setdefault", "sort", "update"),
    *("__setitem__", "__delitem__", "__iadd__", "__imul__", "__ior__", "__delattr__"),
)

Block = str | Table
"""One part of a result's description: a paragraph, a table, or an empty string for a blank line."""


class Verbatim(str):
    """Text whose lines are shown without being wrapped, such as a command or a traceback."""


class Shown:
    """The base class of results. It displays a result from its `_blocks`, and keeps the result from being changed.

    Most results are frozen dataclasses. They copy the lists and dicts that they are built from, and every read of a
    public field gives a new copy, so read a large field once, before a loop. A result that is itself a list or a dict
    refuses changes instead. An `Instance` is immutable already and is read in inner loops, so it is left as it is.
    """

    def __init_subclass__(cls) -> None:
        if issubclass(cls, list | dict):
            read_only(cls)
        elif not issubclass(cls, Instance):
            cls.__getattribute__ = _read_a_copy  # type: ignore[method-assign, assignment]

    def __post_init__(self) -> None:
        if isinstance(self, Instance):
            Instance.__post_init__(self)
        else:
            _copy_fields(self)

    def _blocks(self) -> list[Block]:
        """Return the paragraphs and tables that describe the result. The first block is the headline."""
        raise NotImplementedError

    def _headline(self) -> str:
        """Return the one-line summary of the result that `repr` shows."""
        return str(self._blocks()[0])

    def __str__(self) -> str:
        return as_text(self._blocks())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self._headline()).rstrip('.')}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return _as_html(self._blocks())


def _read_a_copy(result: Shown, name: str) -> Any:
    """Return an attribute of a result, with its lists and dicts copied if the attribute is public."""
    value = object.__getattribute__(result, name)
    return value if name[0] == "_" else _copied(value)


def _copy_fields(record: Any) -> Any:
    """Replace each public field of a frozen dataclass by a copy, and return the dataclass."""
    fields = vars(record)
    fields.update({name: _copied(value) for name, value in fields.items() if name[0] != "_"})
    return record


def _copied(value: Any) -> Any:
    """Return an equal value that shares no list or dict with the given value, at any depth."""
    if value is None or isinstance(value, (str, int, Shown, Instance)):
        return value
    if isinstance(value, list):
        return list(map(_copied, value))
    if isinstance(value, dict):
        items = {key: _copied(item) for key, item in value.items()}
        return Counter(items) if isinstance(value, Counter) else items
    if type(value) is tuple:
        # Results never put a list or dict in a tuple that starts with a string, so skip such a tuple, which may be
        # long.
        return value if not value or isinstance(value[0], str) else tuple(map(_copied, value))
    return _copy_fields(copy(value)) if is_dataclass(value) else value


def read_only(cls: Any) -> None:
    """Make a subclass of list or dict refuse every change. Its constructor may still set each attribute once."""
    for name in _CHANGING_METHODS:
        if hasattr(cls, name):
            setattr(cls, name, refuse_change)
    if "__setattr__" not in vars(cls):
        cls.__setattr__ = _set_once
    # Pickle's newer protocols rebuild a list or dict by adding items, which this class refuses. Use the old way.
    cls.__reduce_ex__ = lambda self, protocol: object.__reduce__(self)


def refuse_change(self: object, *arguments: object, **keywords: object) -> NoReturn:
    """Raise `TypeError`, in place of a method that would change a result."""
    raise TypeError("a result cannot be changed. Call to_dict() to get a copy that you can change.")


def _set_once(result: object, name: str, value: object) -> None:
    """Set a new attribute of a result, and refuse to replace an attribute that the result already has."""
    if hasattr(result, name):
        refuse_change(result)
    vars(result)[name] = value


def with_tracebacks(messages: Iterable[str]) -> list[Block]:
    """Return a paragraph for each message, followed by the message's traceback, unwrapped, if it has one."""
    blocks: list[Block] = []
    for words, heading, frames in (message.partition(TRACEBACK) for message in messages):
        blocks += [words, Verbatim(heading.lstrip() + frames)] if heading else [words]
    return blocks


def as_text(blocks: Iterable[Block]) -> str:
    """Lay out paragraphs and tables as plain text for a terminal, with control characters escaped."""

    def text(block: Block) -> str:
        if isinstance(block, Table):
            return f"\n{block.text()}\n"
        return "\n".join(map(printable, block.split("\n"))) if isinstance(block, Verbatim) else folded(block)

    return re.sub(r"\n{3,}", "\n\n", "\n".join(map(text, blocks))).strip("\n")


def _as_html(blocks: Iterable[Block]) -> str:
    """Lay out paragraphs and tables as HTML for a notebook, with all their text escaped."""

    def html(block: Block) -> str:
        if isinstance(block, Table):
            return block.html()
        return f"<pre>{escape(block)}</pre>" if isinstance(block, Verbatim) else f"<div>{escape(block)}</div>"

    # These CSS classes stop a notebook from typesetting an id that has dollar signs as mathematics.
    parts = (html(block) if block else "<br>" for block in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
