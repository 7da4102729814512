"""All choices of a staged algorithm, visiting each state once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator

from cobra.run import Procedure, Run
from verify.running.scripts import Choices, all_scripts


def successors(procedure: Procedure, run: Run) -> Iterator[tuple[Choices, Run | Exception]]:
    """What one step can lead to, under every choice."""
    for script in all_scripts():
        after = run.copy()
        try:
            procedure.step(after, script)
            # Merging would swallow a loop, and report no outcome where the algorithm never ends.
            if (after.stage, sum(after.load)) <= (run.stage, sum(run.load)):
                raise RuntimeError("a step made no progress, so the run may never end")
        except Exception as error:
            yield tuple(script.record), error
        else:
            yield tuple(script.record), after


def endings(procedure: Procedure, start: Run, beat: Callable[[], None]) -> Iterator[tuple[Choices, Run | Exception]]:
    """Each distinct assignment, and each crash, with choices that lead to it."""
    seen: dict[Hashable, list[frozenset[tuple[int, int]]]] = defaultdict(list)
    results = set()
    stack: list[tuple[Choices, Run]] = [((), start)]
    while stack:
        path, run = stack.pop()
        fresh = []
        for choices, after in successors(procedure, run):
            beat()
            if isinstance(after, Exception):
                yield path + choices, after
            elif not procedure.is_done(after):
                fresh.append((after.preferences.commitments(after), path + choices, after))
            elif (result := repr(after.assignment())) not in results:
                results.add(result)
                yield path + choices, after
        # A state bound by fewer tie-breaks can do all that the same state bound by more can.
        for bound, choices, after in sorted(fresh, key=lambda item: len(item[0])):
            earlier = seen[after.key()]
            if not any(other <= bound for other in earlier):
                earlier.append(bound)
                stack.append((choices, after))
