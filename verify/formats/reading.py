"""Turning the user's options into a conference, with notes on what was read.

The files are first gathered by role, such as scores or authors, and then read one role at a time into a `Builder`.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from cobra import InputError, Instance
from cobra.derived import floored
from verify.formats.assignment_files import read_listed_assignment
from verify.formats.builder import Builder, MissingCountError, add_bars
from verify.formats.conference import Conference, Origin, conference_of, origin_of
from verify.formats.content import Content
from verify.formats.doubts import conflict_code, note_authorship, note_lookalikes
from verify.formats.generated import generated_conference
from verify.formats.ids import Names
from verify.formats.parts import WORKBOOKS, Part, Parts
from verify.formats.reduction import reduced
from verify.formats.scores import Scores, by_person, summed
from verify.formats.source import ROLES, Dialect, Role, Source, flag_for, words_for
from verify.formats.tool_table import layout_of
from verify.formats.venue import generated_venue
from verify.support.json_files import parse_json, records_in
from verify.support.words import counted, listed

PAPERS_COUNT = 3  # The CoBRA paper's experiments use 3 as both the review count and the load limit.
WITHOUT_FILES = {"generate", "venue", "reviews", "max_load", "single_author", "floor_scores", "assignment"}
"""The options that may be given together with `--generate`."""
CHANGING_AN_INSTANCE = {"weights", "bar", "bids", "roles", "set_aside", "mask", "reviews_as_assigned"}
"""The options, other than files, that can change a conference given as JSON, which must then be built anew."""
UNUSED = {
    "mask": "--mask applies to the mask_matrix of an .npz file, and there is none. Give --authors or --conflicts FILE.",
    "bids": "--bids: no file of scores has just these labels. Give every label that it uses.",
    "roles": "--roles: nobody has such a role. Give the committee as --reviewers, and use that file's spelling.",
}
"""The error for each option that is refused if no file had any use for it."""


def read_conference(source: Source, default_count: int | None = None) -> Conference:
    """Read or invent the conference that the user's options describe.

    `default_count` stands in for a review count or load limit that neither the user nor a file gives.
    """
    conference = _from_files(source, default_count) if source.generate is None else _generated(source, source.generate)
    if source.single_author:
        conference = reduced(conference)
    return _floored(conference) if source.floor_scores else conference


def _floored(conference: Conference) -> Conference:
    """Return the conference with every negative score raised to 0, and a warning if any score changed."""
    tiny = sum(score < 0 and not float(score) for score in conference.view.long_scores().values())
    raised = int((conference.view.floats < 0).sum()) + tiny
    done, notes, warnings = f"Raised {counted(raised, 'negative score')} to 0.", conference.notes, conference.warnings
    if raised:
        warnings += (f"{done} A verdict or measure may differ from that of the scores as given.",)
    else:
        notes += (done,)
    return conference_of(floored(conference), notes, warnings, origin_of(conference))


def _generated(source: Source, papers: int) -> Conference:
    """Invent a conference with this many papers, and refuse any option that is about files."""
    if set(source.given()) - WITHOUT_FILES:
        raise InputError("--generate stands in for the files. Give either --generate or files.")
    counts = {name: count for name, count in source.given().items() if name in ("reviews", "max_load")}
    instance = (generated_venue if source.venue else generated_conference)(papers, **counts)
    outsiders = frozenset(agent for agent, limit in instance.loads.items() if not limit)
    origin = Origin(source.given(), assignments=tuple(source.files("assignment")), outsiders=outsiders)
    return conference_of(instance, (), (), origin)


def _from_files(source: Source, default_count: int | None) -> Conference:
    """Read the files that the options name into a conference, with its notes, warnings and origin."""
    if source.venue:
        raise InputError("--venue says what to invent. Give --generate N too, or leave it out.")
    builder, bars = Builder(source.dialect()), source.bars()
    dialect = builder.dialect
    parts, files = _gather(source, dialect)
    assignments = source.files("assignment") or [part.content.path for part in parts["assignment"]]
    origin = Origin(source.given(), source.dialect(), tuple(files), tuple(assignments), builder.directory)
    json_instance = _instance_in(parts["scores"], source)
    changed = any(parts[role] for role in ROLES if role not in ("scores", "assignment"))
    if json_instance and not changed and CHANGING_AN_INSTANCE.isdisjoint(source.given()):
        return conference_of(json_instance, dialect.notes, dialect.warnings, origin)
    assigned = _read_parts(builder, parts, source, json_instance)
    add_bars(builder, bars)
    if unused := UNUSED.keys() & source.given().keys() - dialect.used:
        raise InputError(UNUSED[min(unused)])
    note_lookalikes(builder)
    note_authorship(builder)
    reviews, max_load = (
        (json_instance.reviews_per_paper, json_instance.max_load)
        if json_instance
        else (source.reviews, source.max_load)
    )
    try:
        instance = builder.finish(reviews, max_load, default_count)
    except MissingCountError as error:
        raise InputError(f"{error}{_describe_counts(assigned, builder)}") from None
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


def _read_parts(
    builder: Builder, parts: Parts, source: Source, json_instance: Instance | None
) -> list[tuple[int, str]]:
    """Read every input into the builder, and return the assignment's (paper position, reviewer id) pairs.

    Reviewer lists and aliases come first, so that every reviewer is known before the authors are matched.
    """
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
    _add_scores(
        builder, parts.pop("scores"), source, json_instance
    )  # `pop` frees the files' bytes, which may be large.
    for place, names in rosters.items():
        builder.enrol(names, place)
    _read_each(builder, parts, "submissions", "conflicts", "authors")
    for part in replaced:
        _read_replaced(replace(builder, dialect=builder.dialect.afresh()), part)
    assigned = _read_assignment(builder, parts["assignment"], counting=source.reviews_as_assigned)
    # Load limits and review counts from separate files override those of a conference given as JSON.
    own_loads, own_reviews = builder.loads, builder.reviews
    builder.loads, builder.reviews = {}, {}
    _read_each(builder, parts, "loads", "review_counts")
    builder.loads, builder.reviews = own_loads | builder.loads, own_reviews | builder.reviews
    for paper in [paper for paper, count in builder.reviews.items() if not count]:
        builder.set_aside(builder.papers.names[paper], "with a review count of 0")
    if builder.named_conflicts or builder.cleared_conflicts or builder.forced:
        from verify.formats.pair_tables import settle_conflicts

        settle_conflicts(builder)
    for place in sorted(builder.unread_limits):
        builder.dialect.warn(f"{place}: the file's column of limits was not read. Give the file as --loads too.")
    return assigned


def _read_each(builder: Builder, parts: Parts, *roles: Role) -> None:
    """Read into the builder every table or .npy array that holds one of these kinds of input, such as conflicts."""
    for role, part in [(wanted, part) for wanted in roles for part in parts[wanted]]:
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
                    f"{part.name}, [{at}]: {count} here, and {counts[at]} in another file. Keep one of the two."
                )


def _read_replaced(builder: Builder, part: Part) -> None:
    """Read only the conflicts and withdrawals from a file of scores or an assignment that was found in a folder.

    The user named another file with `--scores` or `--assignment`, so the rest of this file is not used.
    """
    if part.replaced == "assignment" and part.sheet:
        read_listed_assignment(part, builder)
    elif part.replaced == "scores":
        json_instance = _instance_in([part], Source())
        scores = Scores.of(json_instance) if json_instance else _read_scores(part, builder)
        for paper, agent in sorted(scores.conflicts):
            builder.named_conflicts[scores.papers.names[paper], scores.agents.names[agent]] = part.name


def _read_assignment(builder: Builder, parts: list[Part], *, counting: bool) -> list[tuple[int, str]]:
    """Record what an assignment file says about the conference, and return its (paper position, reviewer id) pairs.

    With `counting`, each paper's review count becomes its number of assigned reviewers.
    """
    if len(parts) != 1 or parts[0].content.kind == "npy":
        if counting:
            raise InputError(
                "--reviews-as-assigned needs one --assignment, in a file with ids. The file must name its papers and "
                "reviewers, which a .npy matrix does not."
            )
        return []
    given = read_listed_assignment(parts[0], replace(builder, dialect=builder.dialect.afresh())).reviewers
    if builder.scores.omits_unbid:  # The assignment may name a reviewer who made no bid.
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


def _describe_counts(assigned: list[tuple[int, str]], builder: Builder) -> str:
    """Return a sentence on the review counts and loads in an assignment, to help a user who gave no counts."""
    pairs = [(paper, name) for paper, name in assigned if builder.papers.names[paper] not in builder.reasons]
    if not pairs:
        return ""
    per_paper, busiest = Counter(paper for paper, _ in pairs), max(Counter(name for _, name in pairs).values())
    sizes = sorted({per_paper[paper] for paper in builder.staying()[0]})
    spread = str(sizes[0]) if len(sizes) == 1 else f"from {sizes[0]} to {sizes[-1]}"
    hint = (
        f" In the assignment, papers have {spread} reviewers, and the busiest reviewer has {counted(busiest, 'paper')}."
    )
    return hint if len(sizes) == 1 else f"{hint} --reviews-as-assigned takes each paper's count from it."


def _gather(source: Source, dialect: Dialect) -> tuple[Parts, list[Path]]:
    """Return the files and sheets for each kind of input, such as scores, and the paths of all files involved.

    An assignment that is not a regular file, such as a pipe, is left unread for the command that judges it.
    """
    named = {role: source.files(role) for role in ROLES}
    given = Path(source.path) if source.path else None
    folder = given if given and given.is_dir() else None
    if not folder:
        if bool(given) == bool(named["scores"]):
            raise InputError("name one instance: give a file or folder as INSTANCE, or else --scores FILE.")
        named["scores"] += [given] if given else []
    contents: dict[Path, Content] = {}  # Each file is read only once, since it may be a pipe.
    parts: Parts = defaultdict(list)
    for role, paths in named.items():
        for path in paths:
            if path.is_dir():
                raise InputError(f"{flag_for(role)} {path}: this is a folder. Give it as INSTANCE, or name a file.")
            if role == "assignment" and not path.is_file():
                continue
            if (real := path.resolve()) not in contents:
                contents[real] = Content.of(path)
            if not any(part.content is contents[real] for part in parts[role]):
                parts[role].append(Part(contents[real]))
            elif role == "scores":
                raise InputError(f"{path} is given twice as --scores, and would count twice. Use --weights for that.")
    _open_workbooks(parts, dialect)
    files = [path for paths in named.values() for path in paths]
    if folder:
        from verify.formats.folders import add_folder

        files += add_folder(folder, parts, {path.resolve() for path in files}, dialect)
    return parts, files


def _open_workbooks(parts: Parts, dialect: Dialect) -> None:
    """Replace each Excel workbook in `parts` by the sheet to read, such as its sheet of scores for `--scores`.

    A workbook that a conference tool exported also supplies its other known sheets, such as authors and conflicts.
    """
    books = {id(p.content): p.content for some in parts.values() for p in some if p.content.kind in WORKBOOKS}
    for book in books.values():
        from verify.formats.grid import Grid
        from verify.formats.workbooks import choose_sheet, read_sheets

        sheets = read_sheets(book, dialect)
        layouts = {s.title: layout_of(Grid.of("", s.head, range(len(s.head)))) for s in sheets if s.head}
        known = {role: s for s in sheets if (found := layouts.get(s.title)) for role in found.serves_as}
        whole = len(sheets) > 1 and not dialect.source.sheet and {"reviewers", "authors"} & known.keys()
        read = set()
        for role in ROLES:
            asked = [at for at, part in enumerate(parts[role]) if part.content is book]
            if whole and role in known and (asked or role not in ("scores", "assignment")):
                sheet = known[role]
                dialect.note(f"{book.path}: read the {words_for(role)} from sheet {sheet.title!r}.")
            elif asked:
                sheet = choose_sheet(sheets, book, words_for(role), dialect)
            else:
                continue
            read.add(sheet.title)
            at = asked[0] if asked else len(parts[role])
            parts[role][at : at + 1] = [Part(book, sheet.grid())]
        important = "conflict|\\bcois?\\b|withdraw|constraint"
        if unread := [s.title for s in sheets if s.title not in read and re.search(important, s.title, re.IGNORECASE)]:
            dialect.warn(
                f"{book.path}: the sheet {listed(unread)} was not read. Give the workbook as --conflicts or "
                "--submissions too, with the sheet named for that option."
            )


def _instance_in(parts: list[Part], source: Source) -> Instance | None:
    """Return the instance if the file of scores is our own JSON, which holds a whole conference, and otherwise None."""
    for part in parts:
        if part.content.kind == "json" and records_in(data := parse_json(part.content.raw, part.content.path)) is None:
            if len(parts) > 1:
                raise InputError(
                    f"{part.name} is a whole instance, which no scores can be added to. Give tables. "
                    "Several files of scores can be summed only if none is a JSON instance."
                )
            if isinstance(data, dict):
                counts = {"reviews_per_paper": source.reviews, "max_load": source.max_load}
                data |= {key: count for key, count in counts.items() if count is not None}
            try:
                return Instance.from_dict(data)
            except InputError as error:
                raise InputError(f"{part.name}: {error}") from error
    return None


def _add_scores(builder: Builder, parts: list[Part], source: Source, json_instance: Instance | None) -> None:
    """Read the files of scores, or take the scores of `json_instance`, and put their weighted sum in the builder."""
    weights, dialect = source.weights_for(len(parts)), builder.dialect
    placed: list[Scores] = []
    if json_instance and any(paper.ranked for paper in json_instance.papers):
        raise InputError(
            f"{parts[0].name} has rankings, which other files cannot be added to. Edit the JSON itself. "
            "A ranking orders a paper's reviewers without giving them scores."
        )
    for part in parts:
        scores = Scores.of(json_instance) if json_instance else _read_scores(part, builder)
        if not placed:
            builder.papers = Names(scores.papers.names)
        if builder.directory.keys:
            for name in scores.agents.names:
                builder.directory.require_member(name, part.name)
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
    if dialect.source.first_column == "reviewers":
        builder.directory.person_first = True if total.long else None
    elif builder.directory.keys and not dialect.source.first_column:
        builder.directory.person_first = True
    if json_instance:
        builder.loads = {builder.agents.add(agent): limit for agent, limit in json_instance.loads.items()}
        builder.reviews = {
            at: p.reviews for at, p in enumerate(json_instance.papers) if p.reviews != json_instance.reviews_per_paper
        }


def _read_scores(part: Part, builder: Builder) -> Scores:
    """Read one file of scores in any format. Each format's reader is imported only when it is needed."""
    if part.content.kind in ("npy", "npz"):
        from verify.formats import arrays

        return arrays.read_scores(part.content, builder.dialect)
    if part.content.kind == "cat":
        from verify.formats import preflib

        return preflib.read_scores(part.content, builder.dialect)
    scores: Scores = part.read_table("scores", builder)
    return scores


def _require_overlap(scores: Scores, builder: Builder, known: tuple[int, int], place: str) -> None:
    """Warn if a file of scores shares no paper or no reviewer with the earlier files, and refuse swapped columns.

    `known` is the number of papers and of agents before this file was read.
    """
    papers = any((builder.papers.find(name) or 0) < known[0] for name in scores.papers.names)
    agents = any((builder.agents.find(name) or 0) < known[1] for name in scores.agents.names)
    swapped = any(name in builder.agents for name in scores.papers.names) and not (papers or agents)
    if swapped:
        raise InputError(
            f"{place}: the file's papers are the reviewers of the other scores. Give each file a header. "
            "The columns of papers and of reviewers seem to be swapped in one of the files."
        )
    if not papers or not (agents or len(scores.agents) == 1):
        builder.dialect.warn(
            f"{place}: the file shares no {'reviewer' if papers else 'paper'} with the scores before it, so nothing "
            "was added up. If its ids are only spelt otherwise, spell them alike or give --aliases."
        )
