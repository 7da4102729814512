"""Random search for a counterexample. It can refute a claim, and never prove one."""

import time
from dataclasses import replace

from verify.claims.hidden_state import Diagnosis, needs_hidden_state
from verify.claims.targets import Target
from verify.hunting.generators import Space
from verify.hunting.result import Hunt
from verify.hunting.searching import first_violation, fitted, scores_left_out
from verify.hunting.smallest import smallest
from verify.runtime.deadline import Deadline, Progress, silent


def hunt(
    target: Target,
    space: Space,
    *,
    seconds: float = 30,
    instances: int | None = None,
    seed: int | str = 0,
    jobs: int = 1,
    shrinking: bool = True,
    progress: Progress = silent,
) -> Hunt:
    """The same seed gives the same counterexample, whatever the number of jobs."""
    start = time.monotonic()
    deadline = Deadline(seconds)
    diagnosis, suited = Diagnosis(target), fitted(space, target)
    found, coverage = first_violation(target, suited, instances, deadline, str(seed), jobs, progress)
    result = Hunt(
        verdict="refuted" if found else "not-refuted" if coverage.instances else "undecided",
        scope=str(space.sizes) or None,
        declined=coverage.declined,
        partly_declined=coverage.partly_declined,
        notes=tuple(scores_left_out(target)),
        counterexample=found,
        coverage=coverage,
        seconds=time.monotonic() - start,
        **target.names(),
    )
    if found is None:
        return result
    if shrinking:
        shrunk = smallest(found, target, space, seed=seed, jobs=jobs, progress=progress)
        found = shrunk.counterexample if shrunk.interrupted else diagnosis.of(shrunk.counterexample)
        minimal = shrunk.minimal and not needs_hidden_state(found)
        result = replace(result, minimal=minimal, interrupted=shrunk.interrupted)
    words = ["hunt"] if result.claim == "core" else ["hunt", f"--claim {result.claim}"]
    words += (
        [str(space.scope)]
        if space.scope
        else [*filter(None, [result.scope]), *(f"--allow {n}" for n in sorted(space.allow))]
    )
    return replace(result, counterexample=replace(target.excused(found), found_by=" ".join([*words, f"--seed {seed}"])))
