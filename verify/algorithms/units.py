"""Exact scores as whole numbers of one unit, which is a power of ten."""

import math
from collections.abc import Mapping
from decimal import MAX_PREC, Context, Decimal

import numpy as np
from numpy.typing import NDArray

from cobra.scores import Matrix
from verify.algorithms.networks import Wholes

FLOAT_DIGITS = 17
EXACT_POWERS = 22  # of ten, as floats
WIDE = Context(prec=MAX_PREC)


def short_places(values: Matrix, limit: float = 1e15) -> int | None:
    """The fewest decimal places that make all of them whole numbers up to the limit, if any do."""
    largest = float(np.abs(values).max(initial=0))
    for places in range(EXACT_POWERS + 1):
        scale = 10.0**places
        if largest * scale > limit:
            break
        if all((np.round(part * scale) / scale == part).all() for part in (values[:100], values)):
            return places
    return None


class Units:
    def __init__(self, values: Matrix, long: Mapping[int, Decimal]) -> None:
        """`long` has, by position, the scores that these floats round."""
        self.values, self._long = values, long
        places = None if long else short_places(values)
        self._are_short = places is not None
        if places is None:
            least = float(np.abs(values[values != 0]).min(initial=1))
            written = (-int(score.as_tuple().exponent) for score in long.values())
            places = max([FLOAT_DIGITS - math.floor(math.log10(least)), *written])
        self._places = places
        self.scale: int = 10**places

    def wholes(self, at: NDArray[np.intp]) -> Wholes:
        """The scores at these positions."""
        if self._are_short:
            return np.round(self.values[at] * float(self.scale)).astype(np.int64)
        distinct, which = np.unique(self.values[at], return_inverse=True)
        found = np.array(
            [int(Decimal(repr(value)).scaleb(self._places, WIDE)) for value in distinct.tolist()], dtype=object
        )[which]
        for place in np.isin(at, list(self._long)).nonzero()[0].tolist() if self._long else ():
            found[place] = int(self._long[at.item(place)].scaleb(self._places, WIDE))
        return found

    def floats(self, wholes: Wholes) -> Matrix:
        """The nearest, or next to it."""
        return np.asarray(wholes / (self.scale if wholes.dtype == object else float(self.scale)), dtype=float)
