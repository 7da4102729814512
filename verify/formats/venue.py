"""An invented large venue: labs, co-authors, conflicts, authors who do not review, and few scores for each paper."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra import Instance, Paper
from cobra.limits import require_size
from cobra.storage import Entries, from_entries

# A venue has this many people and reviewers per submission. NeurIPS 2025 had 20,518 reviewers for 21,575 papers.
PEOPLE, REVIEWERS = 2.04, 0.95
LISTED, NEARBY = 200, 600  # A paper has scores for the best 200 of the 600 reviewers who are nearest to it.
LAB_SIZES = 3, 13
TOPICS = 12
BATCH = 256  # Scores are computed for this many papers at a time.


def generated_venue(papers: int, reviews: int = 3, max_load: int = 6, seed: int = 0) -> Instance:
    """Invent a large conference whose people work in labs, which are arranged on a ring of research fields.

    A paper comes from one lab, and sometimes has a guest author from a nearby lab. Lab mates and co-authors have
    conflicts.
    """
    people = max(round(PEOPLE * papers), 4 * (reviews + LAB_SIZES[1]))
    require_size(papers, people)
    rng = np.random.default_rng(seed)
    lab_of = np.repeat(np.arange(people), rng.integers(*LAB_SIZES, people))[:people]
    labs = np.split(np.arange(people), np.flatnonzero(np.diff(lab_of)) + 1)
    reviewing = rng.random(people) < REVIEWERS / PEOPLE
    interests = _mix(rng, _mix(rng, np.full((len(labs), TOPICS), 0.1), 3)[lab_of], 6)
    leads = rng.integers(people, size=papers)
    names = tuple(f"{'r' if reviewer else 'a'}{at}" for at, reviewer in enumerate(reviewing.tolist()))
    teams, circles = [], [set(labs[lab].tolist()) for lab in lab_of]
    for lead in leads.tolist():
        guests = (lead + rng.integers(-100, 100, rng.poisson(0.4))) % people
        mates = rng.permutation(labs[lab_of[lead]])[: rng.poisson(2.5)]
        teams.append(team := list(dict.fromkeys([lead, *mates.tolist(), *guests.tolist()])))
        for author in team:
            circles[author].update(team)
    entries = []
    for at, team in enumerate(teams):
        close = {other for author in team for other in circles[author] if reviewing[other]}.difference(team)
        authors, conflicts = (tuple(names[person] for person in some) for some in (team, sorted(close)))
        entries.append(Paper(f"p{at}", authors, reviews, conflicts))
    scores: Any = from_entries((papers, people), *_scores(rng, leads, interests, reviewing.nonzero()[0]))
    loads = {name: 0 for name, reviewer in zip(names, reviewing, strict=True) if not reviewer}
    return Instance(names, tuple(entries), scores, reviews, max_load, loads)


def _mix(rng: np.random.Generator, around: NDArray[Any], closeness: float) -> NDArray[Any]:
    """Draw a random unit vector of topic weights near each row of `around`, and nearer with a higher `closeness`."""
    weights = rng.gamma(closeness * around + 0.05) + 1e-9
    mixes: NDArray[Any] = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    return mixes


def _scores(rng: np.random.Generator, leads: NDArray[Any], interests: NDArray[Any], reviewers: NDArray[Any]) -> Entries:
    """Invent scores for each paper's best-matched reviewers, and return them as arrays of papers, reviewers and values.

    A score is the cosine between the paper's and the reviewer's topic weights, rounded to four decimals after two
    factors are applied. One is random for each reviewer. The other falls with her distance from the paper's lead
    author, on a ring that puts people of related fields side by side.
    """
    topics, standing = _mix(rng, interests[leads], 10), rng.uniform(0.7, 1, len(interests))
    width = min(NEARBY, len(reviewers))
    steps, listed, found = np.arange(width) - width // 2, min(LISTED, width), []
    for start in range(0, len(leads), BATCH):
        rows = np.arange(start, min(start + BATCH, len(leads)), dtype=np.int32)
        near = reviewers[(reviewers.searchsorted(leads[rows])[:, None] + steps) % len(reviewers)]
        values = np.einsum("pt,prt->pr", topics[rows], interests[near]) * standing[near]
        values *= 0.6 + 0.4 * np.exp(-np.abs(steps) / 60)
        best = np.argpartition(-values, listed - 1)[:, :listed]
        agents, values = (np.take_along_axis(side, best, axis=1).ravel() for side in (near, values))
        found.append((np.repeat(rows, listed), agents.astype(np.int32), np.round(values, 4)))
    papers, agents, values = map(np.concatenate, zip(*found, strict=True))
    return papers, agents, values
