"""Time how long `hunt` takes to find the printed algorithm's fault and each planted fault.

Usage: python -m benchmarks.hunting printed | repaired | planted | conformance
"""

import sys
from functools import partial
from statistics import median

from benchmarks.timing import Targets, timed
from verify.algorithms.registry import PLANTED
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.search.generators import Space
from verify.search.hunt import hunt
from verify.search.results import Hunt
from verify.support.processes import cores
from verify.support.text_tables import Table

SIX = Space(Scope.of(6, 1, 3, 3))
CUT_OFF = 15  # seconds for one planted fault and seed


def _run(algorithm: str, space: Space, seconds: float, seed: int, *, shrinking: bool = True) -> tuple[float, Hunt]:
    return timed(lambda: hunt(Target(algorithm), space, seconds=seconds, seed=seed, jobs=cores(), shrinking=shrinking))


def printed(targets: Targets) -> None:
    """Require that nearly every seed finds and shrinks a counterexample to the printed algorithm in time."""
    for space, seconds, seeds, agents, wanted in ((Space(), 30, 20, 4, 19), (SIX, 300, 5, 6, 4)):
        runs = [_run("cobra-printed", space, seconds, seed) for seed in range(seeds)]
        found = [took for took, h in runs if h.counterexample and len(h.counterexample.instance.agents) <= agents]
        finding, in_time = [round(h.seconds, 1) for _, h in runs], sum(took <= seconds for took in found)
        print(f"seconds to find: {finding}; with shrinking: {[round(took, 1) for took in found]}")
        targets.expect(f"seeds of {seeds} shrunk to {agents} agents in {seconds} s", in_time, least=wanted)


def repaired(targets: Targets) -> None:
    """Require that hunts of the same length find no counterexample to the repaired algorithm."""
    for space, seconds in ((Space(), 30), (SIX, 300)):
        _, result = _run("cobra", space, seconds, 0)
        targets.expect(f"violations in {result.coverage.instances:,} instances", result.verdict == "refuted", most=0)


def planted(targets: Targets) -> None:
    """Print how soon `hunt` and uniform sampling find each fault, and require that `hunt` finds every fault."""

    def cell(algorithm: str, space: Space) -> tuple[str, bool]:
        hunts = [_run(algorithm, space, CUT_OFF, seed, shrinking=False)[1] for seed in range(3)]
        middle = median(h.seconds for h in hunts)
        return (f"{middle:.2f}" if middle < CUT_OFF else f"over {CUT_OFF}"), all(h.counterexample for h in hunts)

    rows, missed = [], 0
    cases = [(name, name, None) for name in ("cobra-printed", *PLANTED)]
    for title, algorithm, scope in [*cases, ("cobra-printed, 6 agents", "cobra-printed", SIX.scope)]:
        ours, caught = cell(algorithm, Space(scope))
        rows.append([title, ours, cell(algorithm, Space(scope, uniform=True))[0]])
        missed += not caught and scope is None  # six agents have their own, longer budget in `printed`
    print(Table(["Fault", "hunt (s)", "Uniform sampling (s)"], rows).markdown())
    targets.expect("faults missed on some seed", missed, most=0)


def conformance(targets: Targets) -> None:
    """Compare how soon the printed algorithm's fault is found as a blocked result and as a breach of CoBRA's rules."""
    medians = {}
    for claim in ("core", "conformance"):
        search = partial(hunt, Target("cobra-printed", claim=claim), SIX, seconds=300, jobs=cores(), shrinking=False)
        hunts = [search(seed=seed) for seed in range(5)]
        medians[claim] = median(h.seconds for h in hunts)
        print(f"{claim}: median {median(h.coverage.instances for h in hunts):,} instances, {medians[claim]:.2f} s")
        targets.expect("seeds that find nothing", sum(h.counterexample is None for h in hunts), most=0)
    targets.expect("times sooner", medians["core"] / medians["conformance"], least=1)


if __name__ == "__main__":
    results = Targets()
    {"printed": printed, "repaired": repaired, "planted": planted, "conformance": conformance}[sys.argv[1]](results)
    sys.exit(results.status)
