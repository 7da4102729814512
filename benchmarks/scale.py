"""Time CoBRA and the proof that its result is in the core, against sorting the same matrix of scores."""

import sys

import numpy as np

import cobra
import verify
from benchmarks.timing import Targets, best_time, peak_memory


def conference(agents: int, *, identical: bool) -> cobra.Instance:
    """Generate a conference with one paper per agent, in which the papers' scores are identical or independent."""
    rng = np.random.default_rng(0)
    matrix = np.tile(rng.random(agents), (agents, 1)) if identical else rng.random((agents, agents))
    names = tuple(f"a{agent}" for agent in range(agents))
    return cobra.Instance(names, tuple(cobra.Paper(f"p-{a}", (a,), 3) for a in names), matrix, 3, 3)


def certify(instance: cobra.Instance) -> None:
    """Run CoBRA, and exit unless peeling alone proves that its assignment is in the core."""
    verdict = verify.check(instance, cobra.assign(instance), extension="possible")
    if (verdict.verdict, verdict.method) != ("in-core", "peeling"):
        raise SystemExit(f"no certificate: {verdict}")


def compare(targets: Targets, *, identical: bool) -> None:
    """Compare time and memory at 5,000 agents with those of sorting, and with our own at 500 agents."""
    kind = "identical" if identical else "independent"
    small, large = conference(500, identical=identical), conference(5000, identical=identical)
    ours, sorting = best_time(lambda: certify(large)), best_time(lambda: np.argsort(large.matrix))
    print(f"{kind} rankings, 5,000 agents: {ours:.2f} s; argsort {sorting:.2f} s")
    targets.expect("time / argsort", ours / sorting, most=10)
    memory = peak_memory(lambda: certify(large))
    targets.expect("memory / argsort", memory / peak_memory(lambda: np.argsort(large.matrix)), most=4)
    targets.expect("time / time at 500", ours / best_time(lambda: certify(small)), most=100)
    targets.expect("memory / memory at 500", memory / peak_memory(lambda: certify(small)), most=100)


if __name__ == "__main__":
    results = Targets()
    compare(results, identical=False)
    compare(results, identical=True)
    sys.exit(results.status)
