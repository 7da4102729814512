"""Counts, lists and numbers in words."""

import re
import textwrap
from collections.abc import Collection
from decimal import MAX_PREC, Context, Decimal
from itertools import islice

from cobra.scores import Exact

WIDTH = 80


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(names: Collection[str], most: int = 5) -> str:
    shown = ", ".join(f"{name!r:.80}" for name in islice(names, most))
    return shown + f" and {len(names) - most:,} more" * (len(names) > most)


def number(value: Exact) -> str:
    """A sum of decimals, in full: a gain may lie in the last digit."""
    places = 0
    while (value * 10**places).denominator != 1:
        places += 1
    digits = Decimal(f"{int(value * 10**places)}e-{places}")
    plain, short = f"{digits:f}", f"{digits.normalize(Context(prec=MAX_PREC)):e}"
    return short if len(plain) > len(short) + 15 else plain


def printable(text: str) -> str:
    """Ids come from other people's files, and must not steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def folded(text: str, width: int = WIDTH) -> str:
    """A paragraph in lines. Flags and ids stay whole, and a number stays with its noun."""
    text = printable(text)
    item = re.match(r" *(- |\d+\. )?", text)
    tied = re.sub(r"(?<=\d) (?=[a-z])|(?<=\bline) (?=\d)|(?<=k_[ap]) = ", lambda gap: gap[0].replace(" ", "\0"), text)
    hanging = " " * (item.end() if item else 0)
    return textwrap.fill(
        tied, width, subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
    ).replace("\0", " ")
