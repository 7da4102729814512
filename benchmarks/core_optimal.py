"""How much of TPMS's total core-optimal keeps, and how soon, with its default time limit.

Usage: python -m benchmarks.core_optimal [DATA], where DATA holds iclr2018/iclr2018.npz and midl/scores.npy.
"""

import sys
from pathlib import Path

import verify
from benchmarks.timing import Targets, timed
from cobra import Instance
from cobra.derived import floored
from verify.algorithms.baselines import tpms
from verify.algorithms.core_optimal import core_optimal
from verify.api.experiment_runs import sampled
from verify.checks.measures import measure
from verify.formats.reading import read_conference
from verify.formats.reduction import single_author
from verify.formats.source import Source
from verify.formats.venue import generated_venue


def compare(targets: Targets, title: str, instance: Instance, allowed: float) -> None:
    """Run `core-optimal` on the instance, and hold its loss against TPMS and its time to their targets."""
    seconds, found = timed(lambda: core_optimal(instance))
    verdict = verify.check(instance, found.assignment or {}).verdict
    best = measure(instance, tpms(instance), ["usw"])["usw"].low * len(instance.papers)
    print(f"{title}: {found.status} after {found.rounds} rounds and {seconds:.1f} s; checked again: {verdict}")
    kept = (found.total or 0) if verdict == "in-core" else 0
    targets.expect("% of TPMS's total lost", float(100 - 100 * kept / best), most=0.5)
    targets.expect("share of the time allowed", seconds / allowed, most=1)


def main(data: Path) -> int:
    def reduced(path: Path) -> Instance:
        return floored(single_author(read_conference(Source(path, reviews=3, max_load=3))).instance)

    targets, iclr = Targets(), reduced(data / "iclr2018" / "iclr2018.npz")
    samples = (sampled(iclr, 100, f"0/{run}") for run in range(100))
    blocked = (sample for sample in samples if verify.check(sample, tpms(sample)).verdict == "blocked")
    for _, sample in zip(range(3), blocked, strict=False):  # A sample on which TPMS is in the core would test nothing.
        compare(targets, "ICLR, 100 papers", sample, 60)
    compare(targets, "ICLR, 909 papers", iclr, 600)
    compare(targets, "MIDL", reduced(data / "midl" / "scores.npy"), 60)
    for load in (6, 4):
        compare(targets, f"A venue of 2,000 papers, load {load}", generated_venue(2000, max_load=load), 600)
    return targets.status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "../shared/data")))
