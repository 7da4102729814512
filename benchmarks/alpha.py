"""Time the measuring of α for TPMS's assignments, start-up included, against the paper's integer program.

Usage: python -m benchmarks.alpha [ICLR.npz]. Without that file, a generated conference stands in.
"""

import json
import resource
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.baseline import baseline_alpha
from benchmarks.timing import Targets, timed
from cobra import Assignment, Instance
from verify.algorithms.baselines import tpms
from verify.api.experiment_runs import sampled
from verify.formats.generated import generated_conference
from verify.formats.reading import read_conference
from verify.formats.reduction import single_author
from verify.formats.source import Source

SAMPLES = 3
BASELINE_SECONDS = 120  # The baseline is stopped after this long, so the measured speed-up is a lower bound.
ALPHA = ("measure", "--only", "alpha")


def ours(command: tuple[str, ...], instance: Instance, assignment: Assignment) -> tuple[float, Any]:
    """Run a command of `cobra-verify` on the assignment in a new process, and return its seconds and JSON output."""
    with TemporaryDirectory() as folder:
        mask = [[agent in paper.authors for paper in instance.papers] for agent in instance.agents]
        np.savez(Path(folder, "c.npz"), similarity_matrix=instance.matrix.T, mask_matrix=mask)
        renamed = {
            f"p{instance.view.paper_at[p]}": [f"r{instance.view.agent_at[a]}" for a in r] for p, r in assignment.items()
        }
        Path(folder, "a.json").write_text(json.dumps(renamed))
        options = ["c.npz", "--reviews", "3", "--max-load", "3", "--assignment", "a.json", "--json"]
        line = [str(Path(sys.executable).with_name("cobra-verify")), *command, *options]
        seconds, ran = timed(lambda: subprocess.run(line, cwd=folder, capture_output=True, text=True))
    return seconds, json.loads(ran.stdout)


def one_sample(targets: Targets, instance: Instance) -> tuple[float, float]:
    """Check that our α agrees with the baseline's on one instance, and return our seconds and the baseline's."""
    assignment = tpms(instance)
    fast, answer = ours(ALPHA, instance, assignment)
    slow, solved = timed(lambda: baseline_alpha(instance, assignment, BASELINE_SECONDS))
    print(f"α = {answer['alpha']:.6f} in {fast:.2f} s; baseline {solved.low:.6f} to {solved.high:.6f} in {slow:.1f} s")
    outside = max(0, solved.low - answer["alpha"], answer["alpha"] - solved.high)
    targets.expect("α outside the baseline's bounds", outside, most=1e-4)
    return fast, slow


def at_full_size(targets: Targets, instance: Instance, baseline: float) -> None:
    """Require that checking and measuring a whole conference take no longer than the baseline takes for a sample."""
    assignment = tpms(instance)
    for command, key in ((("check",), "verdict"), (ALPHA, "alpha")):
        seconds, answer = ours(command, instance, assignment)
        print(f"{len(instance.papers):,} papers: {key} = {answer[key]} in {seconds:.1f} s")
        targets.expect("time / baseline's median for 100 papers", seconds / baseline, most=1)


def main(path: Path) -> int:
    targets, real = Targets(), path.exists()
    print(f"Samples of {path if real else 'a generated conference'}")
    read = read_conference(Source(path, reviews=3, max_load=3)) if real else generated_conference(909)
    whole = single_author(read).instance
    fast, slow = zip(*(one_sample(targets, sampled(whole, 100, f"0/{run}")) for run in range(SAMPLES)), strict=True)
    targets.expect("baseline's total time / ours", sum(slow) / sum(fast), least=100)
    for instance in (whole, generated_conference(2840)):
        at_full_size(targets, instance, median(slow))
    targets.expect("peak memory of ours, GB", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20, most=4)
    return targets.status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "../shared/data/iclr2018/iclr2018.npz")))
