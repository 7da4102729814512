"""From the files and numbers that a user names to an instance, with an account of what was read."""

from collections import Counter
from dataclasses import replace

from cobra import InputError, Instance
from cobra.derived import floored
from verify.formats.assignment_files import listed_in
from verify.formats.bars import add_bars
from verify.formats.builder import Builder, MissingCountError
from verify.formats.conference import Conference, Origin, conference_of, origin_of
from verify.formats.doubts import conflict_code
from verify.formats.gathering import gather
from verify.formats.generated import generated_conference
from verify.formats.layout import Role
from verify.formats.lookalikes import note_authorship, note_lookalikes
from verify.formats.parts import Part, Parts
from verify.formats.reduction import reduced
from verify.formats.score_files import add_scores, instance_in, read_scores
from verify.formats.scores import Scores
from verify.formats.source import ROLES, Source
from verify.formats.venue import generated_venue
from verify.support.words import counted

PAPERS_COUNT = 3  # the paper's k_p and k_a
WITHOUT_FILES = {"generate", "venue", "reviews", "max_load", "single_author", "floor_scores", "assignment"}
CHANGING_AN_INSTANCE = {"weights", "bar", "bids", "roles", "set_aside", "mask", "reviews_as_assigned"}
UNUSED = {
    "mask": "--mask applies to the mask_matrix of an .npz file, and there is none. Give --authors or --conflicts FILE.",
    "bids": "--bids: no file of scores has just these labels. Give every label that it uses.",
    "roles": "--roles: nobody has such a role. Give the committee as --reviewers, and spell the role as there.",
}


def read_conference(source: Source, default_count: int | None = None) -> Conference:
    """`default_count` stands in for a review count or load limit that neither the user nor a file gives."""
    conference = _from_files(source, default_count) if source.generate is None else _generated(source, source.generate)
    if source.single_author:
        conference = reduced(conference)
    return _floored(conference) if source.floor_scores else conference


def _floored(conference: Conference) -> Conference:
    tiny = sum(score < 0 and not float(score) for score in conference.view.long_scores().values())
    raised = int((conference.view.floats < 0).sum()) + tiny
    done, notes, warnings = f"Raised {counted(raised, 'negative score')} to 0.", conference.notes, conference.warnings
    if raised:
        warnings += (f"{done} A verdict or measure may differ from that of the scores as given.",)
    else:
        notes += (done,)
    return conference_of(floored(conference), notes, warnings, origin_of(conference))


def _generated(source: Source, papers: int) -> Conference:
    if set(source.given()) - WITHOUT_FILES:
        raise InputError("--generate stands in for the files. Give one or the other.")
    counts = {name: count for name, count in source.given().items() if name in ("reviews", "max_load")}
    instance = (generated_venue if source.venue else generated_conference)(papers, **counts)
    outsiders = frozenset(agent for agent, limit in instance.loads.items() if not limit)
    origin = Origin(source.given(), assignments=tuple(source.files("assignment")), outsiders=outsiders)
    return conference_of(instance, (), (), origin)


def _from_files(source: Source, default_count: int | None) -> Conference:
    if source.venue:
        raise InputError("--venue says what to invent. Give --generate N too, or leave it out.")
    builder, bars = Builder(source.dialect()), source.bars()
    dialect = builder.dialect
    parts, files = gather(source, dialect)
    assignments = source.files("assignment") or [part.content.path for part in parts["assignment"]]
    origin = Origin(source.given(), source.dialect(), tuple(files), tuple(assignments), builder.directory)
    whole = instance_in(parts["scores"], source)
    changed = any(parts[role] for role in ROLES if role not in ("scores", "assignment"))
    if whole and not changed and CHANGING_AN_INSTANCE.isdisjoint(source.given()):
        return conference_of(whole, dialect.notes, dialect.warnings, origin)
    assigned = _read_parts(builder, parts, source, whole)
    add_bars(builder, bars)
    for flag in UNUSED.keys() & source.given().keys() - dialect.used:
        raise InputError(UNUSED[flag])
    note_lookalikes(builder)
    note_authorship(builder)
    reviews, max_load = (whole.reviews_per_paper, whole.max_load) if whole else (source.reviews, source.max_load)
    try:
        instance = builder.finish(reviews, max_load, default_count)
    except MissingCountError as error:
        raise InputError(f"{error}{_counts_in(assigned, builder)}") from None
    if doubt := conflict_code(instance):
        dialect.warn(doubt)
    papers, names = builder.papers, builder.agents.names
    origin = replace(
        origin,
        set_aside={paper: papers.find(paper) for paper in builder.reasons},
        outsiders=frozenset(names[agent] for agent in builder.outsiders),
        forced=frozenset(
            (papers.names[p], names[a]) for p, a in builder.forced if papers.names[p] not in builder.reasons
        ),
    )
    return conference_of(instance, [*builder.summary(), *dialect.notes], dialect.warnings, origin)


def _read_parts(builder: Builder, parts: Parts, source: Source, whole: Instance | None) -> list[tuple[int, str]]:
    """Who is who comes first, and every reviewer is known before the authors are matched to them."""
    replaced = [part for part in parts["conflicts"] if part.replaced]
    parts["conflicts"] = [part for part in parts["conflicts"] if not part.replaced]
    builder.has_authors, builder.has_conflicts = bool(parts["authors"]), bool(parts["conflicts"])
    rosters = {}
    for part in parts["reviewers"]:
        before = len(builder.directory.reviewing)
        part.read_table("reviewers", builder)
        rosters[part.name] = builder.directory.reviewing[before:]
    for part in parts["aliases"]:
        part.read_table("aliases", builder)
    builder.directory.settle_roles()
    add_scores(builder, parts.pop("scores"), source, whole)  # its bytes may be as large as the matrix
    for place, names in rosters.items():
        builder.enrol(names, place)
    _read_each(builder, parts, "submissions", "conflicts", "authors")
    for part in replaced:
        _read_replaced(replace(builder, dialect=builder.dialect.afresh()), part)
    assigned = _read_assignment(builder, parts["assignment"], counting=source.reviews_as_assigned)
    own_loads, own_reviews = builder.loads, builder.reviews  # a file's counts replace a JSON instance's
    builder.loads, builder.reviews = {}, {}
    _read_each(builder, parts, "loads", "review_counts")
    builder.loads, builder.reviews = own_loads | builder.loads, own_reviews | builder.reviews
    for paper in [paper for paper, count in builder.reviews.items() if not count]:
        builder.set_aside(builder.papers.names[paper], "with a review count of 0")
    if builder.named_conflicts or builder.cleared_conflicts or builder.forced:
        from verify.formats.conflicts import settle_conflicts

        settle_conflicts(builder)
    for place in sorted(builder.unread_limits):
        builder.dialect.warn(f"{place}: its column of limits was not read. Give the file as --loads too.")
    return assigned


def _read_each(builder: Builder, parts: Parts, *roles: Role) -> None:
    for role, part in ((each, part) for each in roles for part in parts[each]):
        if part.content.kind != "npy" or role == "submissions":
            part.read_table(role, builder)
            continue
        from verify.formats.arrays import read_counts, read_pairs

        if role in ("authors", "conflicts"):
            (builder.authors if role == "authors" else builder.conflicts).update(read_pairs(part.content, builder))
            continue
        counts, whose = (builder.loads, "reviewer") if role == "loads" else (builder.reviews, "paper")
        for at, count in enumerate(read_counts(part.content, builder, builder.shape[role == "loads"], whose)):
            if counts.setdefault(at, count) != count:
                raise InputError(
                    f"{part.name}, [{at}]: {count} here, and {counts[at]} in another file. Keep one of them."
                )


def _read_replaced(builder: Builder, part: Part) -> None:
    if part.replaced == "assignment" and part.sheet:
        listed_in(part, builder)
    elif part.replaced == "scores":
        whole = instance_in([part], Source())
        scores = Scores.of(whole) if whole else read_scores(part, builder)
        for paper, agent in sorted(scores.conflicts):
            builder.named_conflicts[scores.papers.names[paper], scores.agents.names[agent]] = part.name


def _read_assignment(builder: Builder, parts: list[Part], *, counting: bool) -> list[tuple[int, str]]:
    """Its pairs. It is judged later, and only what it says about the conference counts here."""
    if len(parts) != 1 or parts[0].content.kind == "npy":
        if counting:
            raise InputError("--reviews-as-assigned needs one --assignment, in a file with ids.")
        return []
    given = listed_in(parts[0], replace(builder, dialect=builder.dialect.afresh())).reviewers
    if builder.scores.hotcrp:  # its preferences omit a reviewer who made no bid
        builder.directory.guests.update(
            builder.enrol((name for names in given.values() for name in names), parts[0].name)
        )
    pairs = dict.fromkeys(
        (paper, builder.agents.key(name))
        for title, names in given.items()
        for name in names
        if (paper := builder.papers.find(title)) is not None and not builder.directory.has_other_role(name)
    )
    if counting:
        counts = Counter(paper for paper, _ in pairs)
        builder.reviews |= {paper: counts[paper] for paper in range(len(builder.papers))}
        builder.dialect.warn(
            "Each paper's review count is what the assignment gives it, so a missing review goes unnoticed, "
            "and a paper with none is set aside."
        )
    return list(pairs)


def _counts_in(assigned: list[tuple[int, str]], builder: Builder) -> str:
    pairs = [(paper, name) for paper, name in assigned if builder.papers.names[paper] not in builder.reasons]
    if not pairs:
        return ""
    per_paper, busiest = Counter(paper for paper, _ in pairs), max(Counter(name for _, name in pairs).values())
    sizes = sorted({per_paper[paper] for paper in builder.staying()[0]})
    spread = str(sizes[0]) if len(sizes) == 1 else f"from {sizes[0]} to {sizes[-1]}"
    return (
        f" In the assignment, papers have {spread} reviewers, and the busiest reviewer has "
        f"{counted(busiest, 'paper')}." + " --reviews-as-assigned takes each paper's count from it." * (len(sizes) > 1)
    )
