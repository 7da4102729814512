"""Time the reading of a long table of scores into an instance, against `pandas.read_csv` on the same file."""

import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas
import pyarrow as pa
import pyarrow.csv

from benchmarks.timing import Targets, best_time
from verify.formats.reading import read_conference
from verify.formats.source import Source

REVIEWERS = 5000
BATCH = 100  # How many papers' rows are written at a time.


def write_scores(path: Path, rows: int, places: int | None) -> None:
    """Write a random score for every pair of paper and reviewer, one pair per row, as OpenReview's matcher reads."""
    rng = np.random.default_rng(0)
    users = pa.array([f"~Reviewer_Name{agent}" for agent in range(REVIEWERS)] * BATCH)
    with path.open("wb") as file:
        for start in range(0, rows // REVIEWERS, BATCH):
            papers = np.repeat([f"note{paper:06}" for paper in range(start, start + BATCH)], REVIEWERS)
            scores = rng.random(len(papers))
            table = pa.table([papers, users, scores.round(places) if places else scores], names=["p", "u", "s"])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))


def read(path: Path) -> None:
    read_conference(Source(scores=path, reviews=3, max_load=6))


def baseline(path: Path) -> None:
    pandas.read_csv(path, header=None)


def _peak() -> int:
    """Return this process's peak memory. Linux's `ru_maxrss` includes the parent's, so /proc is read there."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _growth(path: Path, ours: bool) -> int:
    """Return how much reading the file, with our reader or with pandas, raises this process's peak memory."""
    before = _peak()
    (read if ours else baseline)(path)
    return _peak() - before


def peak_resident(path: Path, *, ours: bool = True) -> int:
    """Measure the memory for reading the file in a fresh process, because `tracemalloc` cannot see Arrow's memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_growth, path, ours).result()


def compare(targets: Targets, folder: Path, places: int | None) -> None:
    """Compare our reader with pandas on 10 million rows, and with itself on 1 million rows."""
    small, large = folder / "small.csv", folder / "large.csv"
    write_scores(small, 10**6, places)
    write_scores(large, 10**7, places)
    brief, ours = best_time(lambda: read(small)), best_time(lambda: read(large))
    theirs = best_time(lambda: baseline(large))
    little, memory = peak_resident(small), peak_resident(large)
    print(
        f"{places or 'all'} decimal places, {large.stat().st_size / 1e6:.0f} MB: "
        f"1 million rows {brief:.2f} s, {little / 1e6:.0f} MB; 10 million {ours:.2f} s, {memory / 1e6:.0f} MB; "
        f"pandas {theirs:.2f} s, {peak_resident(large, ours=False) / 1e6:.0f} MB"
    )
    targets.expect("time / pandas.read_csv", ours / theirs, most=2)
    targets.expect("time / time at 1 million", ours / brief, most=13)
    targets.expect("memory / memory at 1 million", memory / little, most=13)


if __name__ == "__main__":
    results = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        compare(results, Path(scratch), 4)
        compare(results, Path(scratch), None)
    sys.exit(results.status)
