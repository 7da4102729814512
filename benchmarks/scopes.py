"""Run the exhaustive proofs, and print the table of proven scopes in docs/exhaust.md."""

import sys

from benchmarks.timing import Targets, timed
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.search.exhaust import exhaust
from verify.suite.examiner import DEEP_SCOPES, LARGE, ONE_PAPER
from verify.support.processes import cores

ALLOWED = {Scope.of(4, 2, 2, 4): 180, Scope.of(6, 1, 2, 2): 300, Scope.of(6, 1, 3, 3): 600}  # seconds


def cell(targets: Targets, algorithm: str, scopes: list[Scope]) -> str:
    """Exhaust the scopes for one algorithm, and return the verdict and the time as a cell of the table."""
    count = max(scopes[0].papers_each) > 1
    seconds, results = timed(lambda: [exhaust(Target(algorithm), s, count=count, jobs=cores()) for s in scopes])
    if scopes[0] in ALLOWED:
        share = seconds / ALLOWED[scopes[0]]
        targets.expect(f"{algorithm}, {scopes[0].brief()}: share of the time allowed", share, most=1)
    violating = sum(done.violating_profiles or 0 for done in results)
    verdicts = "/".join(sorted({done.verdict for done in results}))
    return f"{verdicts} on {violating:,}, {seconds:.0f} s" if violating else f"{verdicts}, {seconds:.0f} s"


if __name__ == "__main__":
    met = Targets()
    for group in (ONE_PAPER, *([scope] for scope in LARGE + DEEP_SCOPES)):
        cells = [cell(met, algorithm, group) for algorithm in ("cobra", "cobra-printed")]
        title = f"{len(group)} scopes up to {group[-1]}" if group[1:] else group[0]
        print(f"| {title} | {sum(scope.profiles for scope in group):.3g} | {' | '.join(cells)} |", flush=True)
    sys.exit(met.status)
