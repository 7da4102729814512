"""The scores, from one file or several of any format."""

from cobra import InputError, Instance
from verify.formats.builder import Builder
from verify.formats.ids import Names
from verify.formats.parts import Part
from verify.formats.scores import Scores
from verify.formats.source import Source
from verify.formats.sums import by_person, summed
from verify.support.json_files import parse_json, records_in


def instance_in(parts: list[Part], source: Source) -> Instance | None:
    """Our own JSON, which is a whole conference."""
    for part in parts:
        if part.content.kind == "json" and records_in(data := parse_json(part.content.raw, part.content.path)) is None:
            if len(parts) > 1:
                raise InputError(f"{part.name} is a whole instance, which no scores can be added to. Give tables.")
            if isinstance(data, dict):
                counts = {"reviews_per_paper": source.reviews, "max_load": source.max_load}
                data |= {key: count for key, count in counts.items() if count is not None}
            try:
                return Instance.from_dict(data)
            except InputError as error:
                raise InputError(f"{part.name}: {error}") from error
    return None


def add_scores(builder: Builder, parts: list[Part], source: Source, whole: Instance | None) -> None:
    weights, dialect = source.weights_for(len(parts)), builder.dialect
    placed: list[Scores] = []
    if whole and any(paper.ranked for paper in whole.papers):
        raise InputError(f"{parts[0].name} has rankings, which other files cannot be added to. Edit the JSON itself.")
    for part in parts:
        scores = Scores.of(whole) if whole else read_scores(part, builder)
        if not placed:
            builder.papers = Names(scores.papers.names)
        _require_members(scores, builder, part.name)
        known = len(builder.papers), len(builder.agents)
        placed.append(by_person(scores, builder.papers, builder.agents, part.name, dialect))
        if len(placed) > 1:
            _require_overlap(scores, builder, known, part.name)
    builder.scores = total = summed(placed, weights)
    builder.shape = len(builder.papers), len(builder.agents)
    builder.authors, builder.conflicts = total.authors, total.conflicts
    if len(parts) > 1 or weights != [1]:
        terms = " + ".join(f"{weight} × {part.name}" for weight, part in zip(weights, parts, strict=True))
        dialect.note(f"The scores are {terms} (--weights).")
    if dialect.first_column == "reviewers":
        builder.directory.person_first = True if total.long else None
    elif builder.directory.keys and not dialect.first_column:
        builder.directory.person_first = True
    if whole:
        builder.loads = {builder.agents.add(agent): limit for agent, limit in whole.loads.items()}
        builder.reviews = {at: p.reviews for at, p in enumerate(whole.papers) if p.reviews != whole.reviews_per_paper}


def read_scores(part: Part, builder: Builder) -> Scores:
    """The readers load slow libraries, so each waits its turn."""
    if part.content.kind in ("npy", "npz"):
        from verify.formats import arrays

        return arrays.read_scores(part.content, builder.dialect)
    if part.content.kind == "cat":
        from verify.formats import preflib

        return preflib.read_scores(part.content, builder.dialect)
    scores: Scores = part.read_table("scores", builder)
    return scores


def _require_members(scores: Scores, builder: Builder, place: str) -> None:
    for name in scores.agents.names if builder.directory.keys else ():
        builder.directory.require_member(name, place)


def _require_overlap(scores: Scores, builder: Builder, known: tuple[int, int], place: str) -> None:
    """Files that share nothing may be tracks, or one reviewer's bids each. They may also spell their ids otherwise."""
    papers = any((builder.papers.find(name) or 0) < known[0] for name in scores.papers.names)
    agents = any((builder.agents.find(name) or 0) < known[1] for name in scores.agents.names)
    swapped = any(name in builder.agents for name in scores.papers.names) and not (papers or agents)
    if swapped:
        raise InputError(f"{place}: its papers are the reviewers of the other scores. Give each file a header.")
    if not papers or not (agents or len(scores.agents) == 1):
        builder.dialect.warn(
            f"{place}: it shares no {'reviewer' if papers else 'paper'} with the scores before it, so nothing was "
            "added up. If its ids are only spelt otherwise, spell them alike or give --aliases."
        )
