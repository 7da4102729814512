"""Numbers in a table's cells, with every digit that was written."""

import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cobra import InputError
from cobra.scores import MAX_SCORE, Matrix, split_score
from verify.formats.grid import Column
from verify.formats.threads import each

Place = Callable[[int], str]

NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
MINUS = "\u2212"
SAFE_DIGITS = 15  # a float of ordinary size carries any decimal this short
TINY = 1e-290
BATCH = 2**16  # cells


def looks_numeric(cell: str) -> bool:
    return bool(re.match(NUMBER, cell[:500].replace(",", ".").replace(MINUS, "-")))


def read_numbers(
    cells: Column, place: Place, *, separator: str, decimal: str | None, hint: str = ""
) -> tuple[Matrix, dict[int, Decimal]]:
    """The nearest floats and, by row, the few numbers that those would change."""
    text = cells
    values = None if decimal == "comma" or separator == ";" else _floats(text)
    if values is None:
        text = _with_points(pc.replace_substring(cells, MINUS, "-"), place, separator, decimal)
        values = _floats(text)
    if values is None or not np.isfinite(values).all():
        if (row := _first(pc.invert(pc.match_substring_regex(text, NUMBER)))) >= 0:
            cell = cells[row].as_py()
            problem = f"{cell!r:.40} is not a number" if cell else "the number is missing"
            if re.search(r"[0-9][\s'][0-9]{3}", cell):
                hint = " If it has marks between thousands, give --decimal comma|point."
            raise InputError(f"{place(row)}: {problem}. Write a plain number there.{hint}")
        values = np.array([float(cell) for cell in text.to_pylist()])
    digits = {}
    for row, cell in _doubtful(text, values):
        try:
            long = split_score(Decimal(cell), "")[1]
        except (InputError, InvalidOperation) as error:
            raise InputError(f"{place(row)}: {cell:.40} is past the limits on a number. Rescale or round.") from error
        if long is not None:
            digits[row] = long
    return values, digits


def _floats(text: Column) -> Matrix | None:
    values = np.empty(len(text))

    def fill(start: int) -> None:
        values[start : start + BATCH] = pc.cast(text[start : start + BATCH], pa.float64()).to_numpy()

    try:
        each(fill, range(0, len(text), BATCH))
    except pa.ArrowInvalid:
        return None
    return values


def _first(marks: Column) -> int:
    return int(pc.index(marks, True).as_py())


def _doubtful(text: Column, values: Matrix) -> list[tuple[int, str]]:
    """The cells that may differ from their float's shortest form, or be past the limits."""

    def among(start: int) -> list[tuple[int, str]]:
        found = _doubtful_in(text[start : start + BATCH].combine_chunks(), values[start : start + BATCH])
        return [(start + row, cell) for row, cell in found]

    # Printing floats is the slowest part of reading.
    return [cell for found in each(among, range(0, len(text), BATCH)) for cell in found]


def _doubtful_in(text: pa.StringArray, values: Matrix) -> list[tuple[int, str]]:
    lengths, size = pc.binary_length(text).to_numpy(), np.abs(values)
    doubt = (lengths > SAFE_DIGITS) | ((size < TINY) & (lengths > len("0.00")))
    if (zeros := (doubt & (size == 0)).nonzero()[0]).size:  # 0.0000 is common, and 1e-400 is not 0
        doubt[zeros] = pc.match_substring_regex(text.take(zeros), "^[^eE]*[1-9]").to_numpy(zero_copy_only=False)
    if doubt.any():
        shortest = pc.cast(pa.array(values, mask=~doubt), pa.string())
        doubt = pc.fill_null(pc.not_equal(text, shortest), False).to_numpy(zero_copy_only=False)
    rows = (doubt | (size > MAX_SCORE)).nonzero()[0]
    return list(zip(rows.tolist(), text.take(rows).to_pylist(), strict=True))


def _with_points(text: Column, place: Place, separator: str, decimal: str | None) -> Column:
    """A table has one decimal mark. Marks between thousands are dropped only once the user has named it."""
    if decimal:
        mark, other = ",." if decimal == "comma" else ".,"
        gap = f"[{other} '\xa0\u202f]"
        grouped = pc.match_substring_regex(text, rf"^[+-]?[1-9][0-9]{{0,2}}({gap}[0-9]{{3}})+([{mark}][0-9]*)?$")
        text = pc.if_else(grouped, pc.replace_substring_regex(text, gap, ""), text)
        if (row := _first(pc.match_substring(text, other))) >= 0:
            raise InputError(f"{place(row)}: {text[row].as_py()!r:.40} is not a number with --decimal {decimal}.")
        return pc.replace_substring(text, ",", ".")
    marked = {mark: pc.match_substring_regex(text, f"^[^a-df-zA-DF-Z]*[{mark}]") for mark in ",."}
    comma, point = map(_first, marked.values())
    if comma >= 0 and point >= 0:
        raise InputError(
            f"{place(comma)}: {text[comma].as_py()!r:.40} has a comma, and {text[point].as_py()!r:.40} a point. "
            "Use one decimal mark, or give --decimal comma|point if the other stands between thousands."
        )
    # Semicolons go with decimal commas, so there it is the point that may stand between thousands.
    mark, row = (".", point) if separator == ";" else (",", comma)
    thousands = rf"^[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"
    if row >= 0 and pc.all(pc.match_substring_regex(text.filter(marked[mark]), thousands)).as_py():
        raise InputError(
            f"{place(row)}: in {text[row].as_py()!r}, the {mark!r} may mark decimals or thousands. "
            "Give --decimal comma|point."
        )
    return pc.replace_substring(text, ",", ".") if comma >= 0 else text
