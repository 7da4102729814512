"""Writing counts, lists, numbers and paragraphs for people to read."""

import re
import textwrap
from collections.abc import Collection
from decimal import MAX_PREC, Context, Decimal
from itertools import islice

from cobra.scores import Exact

WIDTH = 80
"""The width of all terminal output, in characters."""


def counted(number: int, noun: str) -> str:
    """Return a count with its noun in the singular or the plural, such as "1 paper" or "1,200 papers"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def listed(names: Collection[str], most: int = 5) -> str:
    """Return the first `most` names in quotes, and say how many more there are."""
    shown = ", ".join(f"{name!r:.80}" for name in islice(names, most))
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def number(value: Exact) -> str:
    """Write a score or a sum of scores with all its digits, because an author's gain may lie in the last digit."""
    places = 0
    while (value * 10**places).denominator != 1:
        places += 1
    digits = Decimal(f"{int(value * 10**places)}e-{places}")
    plain, short = f"{digits:f}", f"{digits.normalize(Context(prec=MAX_PREC)):e}"
    return short if len(plain) > len(short) + 15 else plain


def printable(text: str) -> str:
    """Escape the control characters in the text, so that an id from someone else's file cannot control a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def folded(text: str, width: int = WIDTH) -> str:
    """Wrap a paragraph into lines, without breaking a flag or an id, or parting a number from its noun."""
    text = printable(text)
    item = re.match(r" *(- |\d+\. )?", text)
    tied = re.sub(r"(?<=\d) (?=[a-z])|(?<=\bline) (?=\d)|(?<=k_[ap]) = ", lambda gap: gap[0].replace(" ", "\0"), text)
    hanging = " " * (item.end() if item else 0)
    return textwrap.fill(
        tied, width, subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
    ).replace("\0", " ")
