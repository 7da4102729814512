"""One fault shows in many claims. Of all that a run found, one counterexample is shrunk and stored."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from cobra import CobraError
from verify.claims.conformance import CONFORMANCE
from verify.claims.counterexample import EXACT_SCORES, Counterexample
from verify.claims.hidden_state import Diagnosis, needs_hidden_state
from verify.claims.lemmas import LEMMAS
from verify.claims.replay import replay
from verify.claims.store import load, stored, try_to_save
from verify.claims.targets import Target
from verify.files.jsonio import dumps, parse_json
from verify.hunting.generators import Space
from verify.hunting.result import minimality
from verify.hunting.smallest import smallest
from verify.runtime.processes import cores
from verify.suite.options import Settings


@dataclass(frozen=True)
class Kept:
    counterexample: Counterexample
    path: Path | None
    remark: str


def keep_one(findings: Sequence[str], settings: Settings) -> Kept:
    found, target = min(map(_read, findings), key=lambda finding: _rank(finding[0], settings))
    if earlier := _already_stored(found, settings):
        return earlier
    remark = ""
    if target:
        shrunk = smallest(found, target, Space(), seed=settings.seed, jobs=cores())
        found = replace(target.excused(Diagnosis(target).of(shrunk.counterexample)), found_by=found.found_by)
        remark = minimality(shrunk.minimal and not needs_hidden_state(found))
    path, failure = try_to_save(found, settings.store)
    return Kept(found, path, " ".join(filter(None, (remark, failure))))


def _read(text: str) -> tuple[Counterexample, Target | None]:
    data = parse_json(text.encode(), Path("a finding"))
    found = Counterexample.from_dict(data["counterexample"])
    return found, Target(found.algorithm, **data["searched"]) if found.algorithm and data["searched"] else None


def _rank(found: Counterexample, settings: Settings) -> tuple[object, ...]:
    """A misread score comes first, as it can cause any other fault. Then the algorithm under test comes before
    others, a wrong result before a wrong step, and a small instance before a large one."""
    size = len(found.instance.agents), len(found.instance.papers)
    kind = found.claim != EXACT_SCORES, found.algorithm != settings.algorithm, found.claim in (*LEMMAS, CONFORMANCE)
    return *kind, size, dumps(found.to_dict())


def _already_stored(found: Counterexample, settings: Settings) -> Kept | None:
    """Until it is fixed, the same fault would leave another file for each seed."""
    for path in stored([settings.store]) if settings.store.is_dir() else ():
        with suppress(CobraError):
            earlier = load(path)
            stands_apart = earlier.known or settings.claims
            same = earlier.algorithm == found.algorithm and (not stands_apart or earlier.claim == found.claim)
            if same and replay(earlier, settings.trusted).status == "reproduces":
                return Kept(earlier, path, "This was stored earlier and still fails, so nothing new is stored.")
    return None
