"""Reading HotCRP's preferences, conflicts, authors, users and bulk assignments, and writing a bulk assignment.

Columns are found by name, because HotCRP omits optional columns. A bulk assignment is a CSV file of actions, such as
adding or clearing a review, which are applied in order.
"""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import pyarrow as pa
import pyarrow.compute as pc

from cobra import Assignment, InputError, Instance
from verify.formats import list_tables, pair_tables, score_tables
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.grid import AUTHOR, PAPER, REVIEWER, Grid, heading
from verify.formats.pair_tables import companion_columns
from verify.formats.scores import Scores
from verify.formats.side_columns import NO, read_side_columns, reason_in
from verify.formats.table import Table
from verify.formats.tool_table import Layout, Tool
from verify.support import text_tables
from verify.support.words import counted, listed

DECLARED_CONFLICT = -100  # A preference this low declares a conflict.
NO_CONFLICT = ("none", "no", "noconflict", "unconflicted", "pinnedunconflicted", "pinnednonconflict")
PC_ROLES = {"pc", "unlistedpc", "chair"}
EXPORT = "Under Search, download Review preferences for all of the PC, PC conflicts, Authors and PC assignments as CSV"

PAPERS = (*PAPER, "id", "search")
SKIPPED_ACTIONS = (
    r"none|null|warning|unsubmitreview|(clear|no)?(lead|shepherd|admin|administrator|manager)|pref|preference|revpref|"
    r"(set|add|clear|no|delete|next|seqnext|seq|nextseq|copy|move|rename|check)?tag|checkedittags|"
    r"(un|no|clear)?follow|(un)?share"
)
CONFLICT_ACTIONS = r"(clear|no)?(conflict|contact)"
STATUS_ACTIONS = r"withdraw|unsubmit|submit|revive|unwithdraw|(clear)?decision"
UNCONFLICTED = {"none", "n", "no", "0", "off", "unconflicted", "noconflict", "nonconflict", "non-conflict"}

REVIEW_KINDS = {
    "meta": "meta",
    **dict.fromkeys(("primary", "pri"), "primary"),
    **dict.fromkeys(("secondary", "sec"), "secondary"),
    **dict.fromkeys(("optional", "opt", "pc", "optionalpc"), "optional"),
    **dict.fromkeys(("external", "ext"), "external"),
}
CLEARS = ("clearreview", "noreview", "unassignreview")


def _read_preferences(grid: Grid, builder: Builder) -> Scores:
    """Read HotCRP's review preferences as scores, and mark the conflicts that reviewers declared in them."""
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    table.require_width(3, "paper,email,preference")
    paper, person, bid = table.find(PAPER) or 0, table.at("email"), table.at("preference")
    table = table.rewritten(bid, _preference)
    builder.dialect.note(f"{grid.name}: HotCRP's preferences stand in for scores.")
    if (topics := table.column("topicscore")) is not None:
        table = _with_topics(table, bid, topics)
    scores = score_tables.read_long(table, builder, paper, person, bid, may_be_blank=True)
    papers, agents, values = scores.listed()
    low = values <= DECLARED_CONFLICT
    return replace(
        scores, omits_unbid=True, unconfirmed=set(zip(papers[low].tolist(), agents[low].tolist(), strict=True))
    )


def _preference(cell: str) -> str:
    """Rewrite a preference as a plain number. An expertise letter is dropped, `+++` is 3, and `c` is a conflict."""
    if cell and cell[0] in "+-" and not cell.strip(cell[0]):
        return f"{cell[0]}{len(cell)}"
    if cell.lower() in ("x", "y", "z", "none"):
        return ""
    return str(DECLARED_CONFLICT) if cell.lower() == "c" else re.sub(r"(?i)(?<=[0-9]) *[xyz]$", "", cell)


def _with_topics(table: Table, bid: int, topics: int) -> Table:
    """Replace each preference of 0 by a hundredth of the topic score, as HotCRP's autoassigner does."""
    unbid = table.where(bid, lambda cell: re.fullmatch(r"[-+]?0*([.,]0*)?", cell)) & table.where(topics, bool)
    hundredths = table.rewritten(topics, lambda cell: f"{cell}e-2").columns[topics]
    cells = pc.if_else(pa.array(unbid), hundredths, table.columns[bid])
    if unbid.any():
        table.dialect.note(
            f"{table.grid.name}: in {counted(int(unbid.sum()), 'pair')} with no preference, topic_score / 100 stands "
            "in, as in HotCRP's autoassigner. --ignore-column topic_score leaves them at 0."
        )
    return replace(table, columns=[cells if at == bid else column for at, column in enumerate(table.columns)])


def _read_marked_conflicts(grid: Grid, builder: Builder) -> None:
    """Record only the conflicts that HotCRP's table of preferences marks."""
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    paper, person = table.find(PAPER) or 0, table.at("email")
    table, marked = read_side_columns(table, builder, "scores", paper, person, table.at("preference"))
    marked |= table.where(table.at("preference"), lambda cell: heading(cell) == "conflict")
    pair_tables.add_conflicts(builder, table, paper, person, ["conflict" if mark else None for mark in marked])


def _read_conflicts(grid: Grid, builder: Builder) -> None:
    """Record the conflicts and authors in pcconflicts.csv, by each row's conflict type."""
    table = Table.of(grid, builder.dialect, PAPER, AUTHOR)
    table.require_width(3, "paper,email,conflicttype")
    paper, person = companion_columns(table, pair_tables.PERSON, builder)
    column = table.column("conflicttype")
    table, _ = read_side_columns(table, builder, "conflicts", paper, person, column)
    types = [heading(cell) for cell in table.cells(column)]
    # HotCRP calls a submitting author a contact, and only its list of authors tells the two apart.
    writing = ("author",) if builder.has_authors else ("author", "contact")
    if "contact" in types and not builder.has_authors:
        table.dialect.warn(
            f"{grid.name}: contacts were taken for authors. Give --authors to settle it. "
            "HotCRP lists a submitting author as a contact, but a contact need not be an author."
        )
    kinds = ["author" if kind in writing else None if kind in NO_CONFLICT else "conflict" for kind in types]
    pair_tables.add_conflicts(builder, table, paper, person, kinds)


def _read_users(grid: Grid, builder: Builder) -> None:
    """Record the PC members in pcinfo.csv as reviewers, except disabled users, whom the autoassigner also skips."""
    table = Table.named(grid, builder.dialect, "email", "roles")
    chosen = set(map(heading, builder.dialect.roles))
    on_pc = table.where(table.at("roles"), lambda cell: (chosen or PC_ROLES) & set(map(heading, cell.split())))
    if on_pc.any():
        builder.dialect.used.add("roles")
    if (disabled := table.column("disabled")) is not None:
        on_pc &= table.where(disabled, lambda cell: cell.lower() in NO)
    builder.directory.reviewing += table.without(~on_pc).ids(table.at("email"), "address")
    if left := table.without(on_pc).cells(table.at("email")):
        builder.dialect.note(
            f"{grid.name}: did not add {counted(len(left), 'user')}, disabled or not on the PC: {listed(left)}."
        )


def _write_assignment(instance: Instance, assignment: Assignment) -> str:
    """Return an assignment as HotCRP's bulk CSV, which first clears each paper's present PC reviews."""
    rows = []
    for paper, agents in assignment.items():
        rows += [(paper, "clearreview", "#pc", "any"), *((paper, "primary", agent, "") for agent in agents)]
    return text_tables.Table(("paper", "action", "email", "round"), rows).csv()


def _is_users(grid: Grid) -> bool:
    """Return whether a grid lists addresses with HotCRP's roles, as pcinfo.csv does."""
    if (top := grid.top("email", "roles")) is None or _has_paper_and(grid):
        return False
    column = list(map(heading, grid.head[top])).index("roles")
    return {word for row in grid.head[top + 1 :] for word in row[column].split()} <= {*PC_ROLES, "sysadmin"}


def _has_paper_and(grid: Grid, *names: str) -> bool:
    """Return whether a grid's header has a column of papers and all of the headings `names`."""
    return any(grid.has(paper, *names) for paper in PAPER)


def _is_authors(grid: Grid) -> bool:
    """Return whether a grid has the header of HotCRP's authors.csv."""
    top = grid.top("paper", "title", "email", "affiliation")
    own = {"paper", "title", "givenname", "familyname", "first", "last", "email", "affiliation", "orcid", "country", ""}
    return _has_paper_and(grid, "email", "iscontact") or (top is not None and set(map(heading, grid.head[top])) <= own)


def _is_own_preferences(grid: Grid) -> bool:
    """Return whether a grid is one reviewer's download of her preferences, which has no column of reviewers."""
    return grid.has("paper", "title", "preference") and not any(grid.has("paper", name) for name in REVIEWER)


def _is_bulk_assignment(grid: Grid) -> bool:
    """Return whether a table is HotCRP's bulk assignment, whose rows are actions on papers, such as adding a review.

    A column named `type` is taken for the actions only if it holds HotCRP's action words.
    """
    for top, row in enumerate(grid.head):
        names = [heading(cell) for cell in row]
        if not set(names).isdisjoint(PAPERS):
            below = [heading(other[names.index("type")]) for other in grid.head[top + 1 :]] if "type" in names else []
            typed = any(map(_is_review_action, below)) and all(map(_is_action, below))
            scored = "preference" in names and not any(_is_review_action(heading(c)) for r in grid.head for c in r)
            return not scored and (typed or "action" in names or ("assignment" in names and "score" not in names))
    return False


def _is_action(verb: str) -> bool:
    return _is_review_action(verb) or bool(re.fullmatch(f"{SKIPPED_ACTIONS}|{CONFLICT_ACTIONS}|{STATUS_ACTIONS}", verb))


def _read_actions(grid: Grid, builder: Builder) -> ListedAssignment:
    """Apply the rows of a bulk assignment in order, and return the ordinary reviews that are left."""
    table = Table.of(grid, builder.dialect, PAPERS, ("action", "assignment", "type"))
    table.require_width(3, "paper,action,email")
    table = table.without(table.where(0, lambda cell: cell.startswith("###")))
    columns = {
        "paper": table.column(*PAPERS),
        "action": table.column("action", "assignment", "type"),
        "email": table.column(*REVIEWER),
        "user": table.column("user", "name"),
        "uid": table.column("uid", "userid"),
        "first": table.column("first", "firstname", "givenname"),
        "last": table.column("last", "lastname", "surname", "familyname"),
        "type": table.column("reviewtype"),
        "round": table.column("round", "reviewround"),
        "conflict": table.column("conflict", "conflicttype"),
        "decision": table.column("decision"),
    }
    remarks = (table.column(name) for name in ("reason", "withdrawreason", "tag", "message"))
    table, _ = read_side_columns(
        table, builder, "assignment", columns["paper"], columns["email"], *columns.values(), *remarks
    )
    upload = _BulkUpload(table, builder)
    for row, cells in enumerate(zip(*map(table.cells, columns.values()), strict=True)):
        try:
            upload.apply(row, dict(zip(columns, cells, strict=True)))
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from error
    return upload.result()


def _read_conflict_actions(grid: Grid, builder: Builder) -> None:
    """Record only the conflicts and withdrawals in a bulk assignment, and warn if it has none."""
    before = dict(builder.named_conflicts), dict(builder.reasons), set(builder.cleared_conflicts)
    _read_actions(grid, replace(builder, dialect=builder.dialect.afresh()))
    if before == (builder.named_conflicts, builder.reasons, builder.cleared_conflicts):
        builder.dialect.warn(f"{grid.name}: these are HotCRP's assignments, and they add no conflict.")


@dataclass(frozen=True)
class _Review:
    """One review in a bulk assignment, with the table's row that last changed it."""

    row: int
    kind: str
    round: str


@dataclass(frozen=True)
class _Change:
    """What one row of a bulk assignment does to a review, following `ReviewAssigner_Data` in HotCRP's source.

    The row affects only reviews of `old_kind` and `old_round`, where None matches any review. It sets `kind` and
    `round`, where None keeps the present value.
    """

    removes: bool
    creates: bool
    old_kind: str | None
    old_round: str | None
    kind: str | None
    round: str | None

    def applied(self, review: _Review | None, row: int, *, on_pc: bool) -> _Review | None:
        """Return a review as it is after this change. None stands for no review, before or after."""
        if review and (self.old_kind not in (None, review.kind) or self.old_round not in (None, review.round)):
            return review
        if self.removes or not (review or self.creates):
            return None
        kind = self.kind or (review.kind if review else "external")
        stage = self.round if self.round is not None else review.round if review else ""
        return _Review(row, "optional" if kind == "external" and on_pc else kind, stage)


@dataclass
class _BulkUpload:
    """The reviews and conflicts that the rows of a bulk assignment have made so far, as in HotCRP's `AssignmentSet`."""

    table: Table
    builder: Builder
    reviews: dict[str, dict[str, _Review]] = field(default_factory=dict)
    conflicts: dict[tuple[str, str], set[str]] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    hidden: list[str] = field(default_factory=list)
    """The papers that HotCRP left out of the download, because the downloading chair has a conflict with them."""
    repeated: int = 0

    def apply(self, row: int, cells: dict[str, str]) -> None:
        """Carry out the action on one row of the bulk assignment."""
        verb, name = heading(cells["action"]), cells["email"] or cells["user"]
        name = name or cells["uid"] or f"{cells['first']} {cells['last']}".strip()
        if _is_review_action(verb):
            self._review(row, cells["paper"], name, _change_of(verb, cells["type"], cells["round"]))
        elif re.fullmatch(CONFLICT_ACTIONS, verb):
            lifts = verb.startswith(("clear", "no")) or not UNCONFLICTED.isdisjoint(cells["conflict"].lower().split())
            if ":" in cells["conflict"]:
                raise InputError(
                    "a change of conflict type depends on the present one. Download PC conflicts instead. "
                    "A cell of the form old:new needs the present conflict type, which only HotCRP knows."
                )
            for paper in self._papers(cells["paper"]):
                everyone = lifts and name.lower() in ("all", "any")
                for person in self.builder.agents.names if everyone else [self._person(name, known=True)]:
                    self._conflict((paper, person), "contact" if "contact" in verb else "conflict", lifts=lifts)
        elif re.fullmatch(STATUS_ACTIONS, verb):
            self._status(verb, cells)
        elif re.fullmatch(SKIPPED_ACTIONS, verb):
            self.skipped[verb] += 1
            if verb == "none" and "override your conflict" in " ".join(c[row].as_py() for c in self.table.columns):
                self.hidden.append(cells["paper"])
        else:
            raise InputError(f"unknown action {cells['action']!r:.40}. Write primary for a review.")

    def _review(self, row: int, papers: str, name: str, change: _Change) -> None:
        """Apply a change to the reviews of the listed papers, by one person or by a group such as `all` or `#pc`."""
        group = name.lower().removeprefix("#") if name not in self.builder.agents else None
        several = group in ("", "all", "any", "pc", "ext", "external")
        if change.creates and several:
            raise InputError(f"the email is {repr(name) if name else 'missing'}. Name one reviewer.")
        person = "" if several else self._person(name, known=not change.creates)
        for paper in self._papers(papers):
            held = self.reviews.setdefault(paper, {})
            for other in [o for o in held if self._is_in(group, o, held[o])] if several else [person]:
                old, on_pc = held.pop(other, None), self._is_on_pc(other)
                if new := change.applied(old, row, on_pc=on_pc):
                    held[other] = new
                    self.repeated += old is not None and old.kind == new.kind and change.creates

    def _is_on_pc(self, name: str) -> bool:
        return self.builder.reviewer(name) is not None and name not in self.builder.directory.guests

    def _is_in(self, group: str | None, name: str, review: _Review) -> bool:
        """Return whether a review's writer is in `group`: `pc` (the committee), `external`, or else everyone."""
        on_pc = review.kind != "external" or self._is_on_pc(name)
        return on_pc if group == "pc" else not on_pc if group in ("ext", "external") else True

    def _person(self, name: str, *, known: bool) -> str:
        """Return the id of the person in a cell. Tags and partial names, which need the server, are refused."""
        spelling = self.builder.agents.spelling(name)
        special = (
            name.startswith("#") or name.lower() in ("", "me", "none", "pc", "all", "any") or "new" in name.split("-")
        )
        if spelling is None and "@" not in name and (special or (known and not name.startswith("anonymous"))):
            raise InputError(f"only HotCRP knows who {name!r:.40} is. Write that person's address.")
        return spelling or self.builder.agents.key(name)

    def _papers(self, cell: str) -> list[str]:
        """Return the papers that a cell names by a number, a list, a range or `all`, and refuse any other search."""
        papers = self.builder.papers
        if known := papers.spelling(cell):
            return [known]
        if not cell:
            raise InputError("the paper is missing. Fill it in.")
        if cell in ("all", "ALL", "NONE"):
            return [] if cell == "NONE" else list(dict.fromkeys([*papers.names, *self.reviews]))
        found = []
        for word in re.split(r"[,\s]+", re.sub(r" *[-–] *", "-", cell).strip(", ")):
            if not (ends := re.fullmatch(r"#?([0-9]{1,9})(?:-#?([0-9]{1,9}))?", word)):
                raise InputError(
                    f"paper {cell!r:.40} is not in the instance, and a search cannot be run. "
                    "Write numbers or ranges, or download PC assignments after the upload. "
                    "The cell may be a search query, which only a HotCRP server can evaluate."
                )
            low, high = sorted((int(ends[1]), int(ends[2] or ends[1])))
            numbered = (name for name in [*papers.names, *self.reviews] if re.fullmatch("[0-9]{1,9}", name))
            found += [name for name in numbered if low <= int(name) <= high] if ends[2] else [str(low)]
        return list(dict.fromkeys(found))

    def _conflict(self, pair: tuple[str, str], kind: str, *, lifts: bool) -> None:
        """Add or lift a conflict. Being a paper's contact is a separate conflict, which only `clearcontact` lifts."""
        kinds = self.conflicts.setdefault(pair, {"conflict"} if pair in self.builder.named_conflicts else set())
        (kinds.discard if lifts else kinds.add)(kind)
        if kinds:
            self.builder.named_conflicts[pair] = self.table.grid.name
            self.builder.cleared_conflicts.discard(pair)
        else:
            self.builder.named_conflicts.pop(pair, None)
            if kind == "conflict":
                self.builder.cleared_conflicts.add(pair)

    def _status(self, verb: str, cells: dict[str, str]) -> None:
        """Set papers aside, or bring them back, for an action such as `withdraw`, `revive` or `decision`."""
        reasons = {"withdraw": "withdrawn", "unsubmit": "never submitted", "decision": reason_in(cells["decision"])}
        reason = reasons.get(verb)
        undone = "desk-rejected" if "decision" in verb else "never submitted" if verb == "submit" else "withdrawn"
        if "decision" in verb and not reason and undone not in self.builder.reasons.values():
            self.skipped[verb] += 1
            return
        for paper in self._papers(cells["paper"]):
            if reason:
                self.builder.set_aside(paper, reason)
            elif self.builder.reasons.get(paper) == undone:
                del self.builder.reasons[paper]

    def result(self) -> ListedAssignment:
        """Return the assignment without metareviews, and report skipped rows, repeats and papers that HotCRP hid."""
        name, dialect = self.table.grid.name, self.table.dialect
        rows = [(r.row, p, a, r.kind) for p, held in self.reviews.items() for a, r in held.items()]
        self.skipped.update("metareview" for *_, kind in rows if kind == "meta")
        if self.skipped:
            skipped = ", ".join(counted(count, f"{verb} row") for verb, count in self.skipped.items())
            dialect.note(f"{name}: skipped as not reviews: {skipped}.")
        if self.repeated:
            dialect.note(f"{name}: {counted(self.repeated, 'duplicate')} of a review, counted once.")
        if self.hidden:
            dialect.warn(
                f"{name}: HotCRP left out {counted(len(self.hidden), 'paper')} with which the downloading chair has a "
                f"conflict: {listed(self.hidden)}. They are missing, so have their administrator export them."
            )
        return ListedAssignment.of(
            ((row, paper, agent) for row, paper, agent, kind in rows if kind != "meta"), self.table.place
        )


def _is_review_action(verb: str) -> bool:
    return verb in (*CLEARS, "review") or verb.removeprefix("clear").removesuffix("review") in REVIEW_KINDS


def _change_of(verb: str, kinds: str, rounds: str) -> _Change:
    """Return the change to a review that a row of HotCRP's bulk assignment asks for by its action, type and round.

    A type or round written as `any` or as `old:new`, such as `primary:secondary`, affects only existing reviews.
    """
    removes = verb.startswith("clear") or verb in CLEARS
    own = REVIEW_KINDS.get(verb.removeprefix("clear").removesuffix("review"))
    old_kind, new_kind, kind_must_match = _old_and_new(own if removes and own else kinds, removes=removes)
    old_round, new_round, round_must_match = _old_and_new(rounds, removes=removes)
    old = ("none" if old_kind == "none" else _review_kind(old_kind)) if kind_must_match else None
    return _Change(
        removes=removes,
        creates=not (removes or kind_must_match or round_must_match),
        old_kind=own if old is None and round_must_match and not removes else old,
        old_round=_round_name(old_round) if round_must_match else None,
        kind=None if removes else _review_kind(new_kind) or own,
        round=_round_name(new_round),
    )


def _old_and_new(cell: str, *, removes: bool) -> tuple[str, str, bool]:
    """Split a review's type or round, such as `primary:secondary`, into the present value and the new value.

    Also return whether the row applies only to existing reviews that match the present value.
    """
    old, colon, new = (part.strip() for part in cell.lower().partition(":"))
    new = new if colon else old
    must_match = bool(colon) or "any" in (old, new) or (removes and bool(old))
    return "" if old == "any" else old, "" if new == "any" else new, must_match


def _review_kind(word: str) -> str | None:
    """Return the standard name of a review type, or None for a word that means any type."""
    if word in ("", "review", "all"):
        return None
    if (kind := REVIEW_KINDS.get(word.removesuffix("review").rstrip("- "))) is None:
        raise InputError(f"unknown review type {word!r:.40}. Write primary, secondary, optional, external or meta.")
    return kind


def _round_name(word: str) -> str | None:
    """Return a round's name, which is empty for the unnamed round, or None if the cell is blank."""
    return None if not word else "" if word in ("none", "unnamed", "(none)") else word


LAYOUTS = [
    Layout("HotCRP's users", _is_users, {"reviewers": _read_users, "loads": list_tables.read_loads}, ("reviewers",)),
    Layout(
        "HotCRP's assignments",
        _is_bulk_assignment,
        {
            "assignment": _read_actions,
            "conflicts": _read_conflict_actions,
            "reviewers": list_tables.read_reviewers,
        },
        ("assignment",),
        EXPORT,
    ),
    Layout(
        "HotCRP's preferences",
        lambda grid: _has_paper_and(grid, "email", "preference"),
        {"scores": _read_preferences, "conflicts": _read_marked_conflicts, "reviewers": list_tables.read_reviewers},
        ("scores",),
    ),
    Layout(
        "HotCRP's conflicts",
        lambda grid: (
            _has_paper_and(grid, "conflicttype") and not any(_has_paper_and(grid, n) for n in ("score", "bid"))
        ),
        {"conflicts": _read_conflicts, "reviewers": list_tables.read_reviewers},
        ("conflicts",),
        EXPORT,
    ),
    Layout(
        "HotCRP's authors",
        _is_authors,
        {
            "authors": pair_tables.read_authors,
            "conflicts": pair_tables.read_conflicts,
            "reviewers": list_tables.read_reviewers,
        },
        ("authors",),
    ),
    Layout(
        "HotCRP's preferences of one reviewer, whom it does not name", _is_own_preferences, advice=EXPORT, missed=True
    ),
    Layout(
        "HotCRP's JSON of submissions",
        lambda grid: not grid.separator and grid.has("pid", "title", "authors"),
        advice=EXPORT,
        missed=True,
    ),
]
TOOL = Tool("HotCRP", LAYOUTS, _write_assignment)
