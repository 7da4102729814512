"""Means over runs, of which some may be known only within bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, floor, inf, nextafter, sqrt
from statistics import fmean, stdev

Span = Sequence[float]
"""The least and the most that one run's figure can be."""
NO, YES, EITHER = (0, 0), (1, 1), (0, 1)


@dataclass(frozen=True)
class Mean:
    mean: float | None
    """Over the runs whose figure is settled, unless the bounds of the others rule that mean out."""
    error: float | None
    """The standard error."""
    runs: int
    low: float | None = None
    high: float | None = None
    """Proven bounds on the mean over all runs. None if there is no such bound."""

    @classmethod
    def of(cls, spans: Sequence[Span]) -> "Mean":
        known = [float(low) for low, high in spans if low == high]
        error = stdev(known) / sqrt(len(known)) if len(known) > 1 else None
        low, high = (_mean([span[end] for span in spans]) for end in (0, 1))
        mean = _mean(known)
        if mean is not None and low is not None and high is not None and not low <= mean <= high:
            mean = error = None
        return cls(mean, error, len(known), low, high)

    def text(self, places: int = 3, *, percent: bool = False, special: Sequence[float] = ()) -> str:
        """The mean if every run is settled, and otherwise its bounds. Nothing is rounded to a `special` value."""
        scale, unit = (100, "%") if percent else (1, "")

        def shown(value: float, toward: int = 0) -> str:
            steps = round(value * scale * 10**places, 6)
            rounded = (floor, round, ceil)[toward + 1](steps) / 10**places if abs(steps) < 1e15 else value * scale
            for near in (near for near in special if rounded == near * scale and value != near):
                gap = f"{abs(value - near) * scale:.2g}"
                return f"{near * scale:g} {'+' if value > near else '-'} {gap}" if near else gap
            return f"{rounded:.{places}f}"

        if self.low is None:
            return "none"
        if self.low == self.high:
            return shown(self.low) + (f" ± {self.error * scale:.{places}f}" if self.error is not None else "") + unit
        if self.high is None:
            return f"{shown(self.low, -1)}{unit} or more"
        return f"{shown(self.low, -1)} to {shown(self.high, 1)}{unit}"


def _mean(values: Sequence[float]) -> float | None:
    if not values or inf in values:
        return None
    mean = fmean(values) if max(map(abs, values)) < 1e300 else sum(value / len(values) for value in values)
    return max(mean, nextafter(1, 2)) if min(values) == 1 < max(values) else mean  # an α of 1 means in the core


def mean_where_bounded(alphas: Sequence[Span]) -> Mean:
    """α*. A run that may or may not be bounded can raise it without limit, or lower it."""
    bounded = [span for span in alphas if span[1] < inf]
    found, lows = Mean.of(bounded), [low for low, _ in bounded]
    open_ended = sorted(low for low, high in alphas if low < high == inf)
    for low in open_ended:
        lows += [low] if not lows or low < (_mean(lows) or 0) else []
    return replace(found, low=_mean(lows), high=None) if open_ended else found
