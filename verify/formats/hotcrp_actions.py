"""HotCRP's bulk assignments: what is left once the rows are applied in order, as its `AssignmentSet` applies them."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.headings import PAPER, REVIEWER, heading
from verify.formats.hotcrp_reviews import Change, Review, change_of, is_review_action
from verify.formats.listed import Listed
from verify.formats.side_columns import screened
from verify.formats.statuses import reason_in
from verify.formats.table import Table
from verify.support.words import counted, listed

PAPERS = (*PAPER, "id", "search")
HARMLESS = (
    r"none|null|warning|unsubmitreview|(clear|no)?(lead|shepherd|admin|administrator|manager)|pref|preference|revpref|"
    r"(set|add|clear|no|delete|next|seqnext|seq|nextseq|copy|move|rename|check)?tag|checkedittags|"
    r"(un|no|clear)?follow|(un)?share"
)
CONFLICTS = r"(clear|no)?(conflict|contact)"
STATUSES = r"withdraw|unsubmit|submit|revive|unwithdraw|(clear)?decision"
UNCONFLICTED = {"none", "n", "no", "0", "off", "unconflicted", "noconflict", "nonconflict", "non-conflict"}


def fits(grid: Grid) -> bool:
    """`type` is a name for the action too, but other tools have such a column."""
    for top, row in enumerate(grid.head):
        names = [heading(cell) for cell in row]
        if not set(names).isdisjoint(PAPERS):
            below = [heading(other[names.index("type")]) for other in grid.head[top + 1 :]] if "type" in names else []
            typed = any(map(is_review_action, below)) and all(map(_is_action, below))
            scored = "preference" in names and not any(is_review_action(heading(c)) for r in grid.head for c in r)
            return not scored and (typed or "action" in names or ("assignment" in names and "score" not in names))
    return False


def _is_action(verb: str) -> bool:
    return is_review_action(verb) or bool(re.fullmatch(f"{HARMLESS}|{CONFLICTS}|{STATUSES}", verb))


def read_actions(grid: Grid, builder: Builder) -> Listed:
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
    table, _ = screened(table, builder, "assignment", columns["paper"], columns["email"], *columns.values(), *remarks)
    upload = _Upload(table, builder)
    for row, cells in enumerate(zip(*map(table.cells, columns.values()), strict=True)):
        try:
            upload.apply(row, dict(zip(columns, cells, strict=True)))
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from error
    return upload.result()


def read_conflict_actions(grid: Grid, builder: Builder) -> None:
    """Only its conflicts and withdrawals count then."""
    before = dict(builder.named_conflicts), dict(builder.reasons), set(builder.cleared_conflicts)
    read_actions(grid, replace(builder, dialect=builder.dialect.afresh()))
    if before == (builder.named_conflicts, builder.reasons, builder.cleared_conflicts):
        builder.dialect.warn(f"{grid.name}: these are HotCRP's assignments, and they add no conflict.")


@dataclass
class _Upload:
    table: Table
    builder: Builder
    reviews: dict[str, dict[str, Review]] = field(default_factory=dict)
    conflicts: dict[tuple[str, str], set[str]] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    hidden: list[str] = field(default_factory=list)
    repeated: int = 0

    def apply(self, row: int, cells: dict[str, str]) -> None:
        verb, name = heading(cells["action"]), cells["email"] or cells["user"]
        name = name or cells["uid"] or f"{cells['first']} {cells['last']}".strip()
        if is_review_action(verb):
            self._review(row, cells["paper"], name, change_of(verb, cells["type"], cells["round"]))
        elif re.fullmatch(CONFLICTS, verb):
            lifts = verb.startswith(("clear", "no")) or not UNCONFLICTED.isdisjoint(cells["conflict"].lower().split())
            if ":" in cells["conflict"]:
                raise InputError("a change of conflict type depends on the present one. Download PC conflicts instead.")
            for paper in self._papers(cells["paper"]):
                everyone = lifts and name.lower() in ("all", "any")
                for person in self.builder.agents.names if everyone else [self._person(name, known=True)]:
                    self._conflict((paper, person), "contact" if "contact" in verb else "conflict", lifts=lifts)
        elif re.fullmatch(STATUSES, verb):
            self._status(verb, cells)
        elif re.fullmatch(HARMLESS, verb):
            self.skipped[verb] += 1
            if verb == "none" and "override your conflict" in " ".join(c[row].as_py() for c in self.table.columns):
                self.hidden.append(cells["paper"])
        else:
            raise InputError(f"unknown action {cells['action']!r:.40}. Write primary for a review.")

    def _review(self, row: int, papers: str, name: str, change: Change) -> None:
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

    def _is_in(self, group: str | None, name: str, review: Review) -> bool:
        on_pc = review.kind != "external" or self._is_on_pc(name)
        return on_pc if group == "pc" else not on_pc if group in ("ext", "external") else True

    def _person(self, name: str, *, known: bool) -> str:
        """HotCRP also takes tags and parts of names, which only the server can look up."""
        spelling = self.builder.agents.spelling(name)
        special = (
            name.startswith("#") or name.lower() in ("", "me", "none", "pc", "all", "any") or "new" in name.split("-")
        )
        if spelling is None and "@" not in name and (special or (known and not name.startswith("anonymous"))):
            raise InputError(f"only HotCRP knows who {name!r:.40} is. Write her address.")
        return spelling or self.builder.agents.key(name)

    def _papers(self, cell: str) -> list[str]:
        """A number, a list, a range or `all`. Any other search needs the server."""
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
                    "Write numbers or ranges, or download PC assignments after the upload."
                )
            low, high = sorted((int(ends[1]), int(ends[2] or ends[1])))
            numbered = (name for name in [*papers.names, *self.reviews] if re.fullmatch("[0-9]{1,9}", name))
            found += [name for name in numbered if low <= int(name) <= high] if ends[2] else [str(low)]
        return list(dict.fromkeys(found))

    def _conflict(self, pair: tuple[str, str], kind: str, *, lifts: bool) -> None:
        """Being a contact is a conflict of its own, which only `clearcontact` lifts."""
        kinds = self.conflicts.setdefault(pair, {"conflict"} if pair in self.builder.named_conflicts else set())
        (kinds.discard if lifts else kinds.add)(kind)
        if kinds:
            self.builder.named_conflicts[pair] = self.table.grid.name
            self.builder.cleared_conflicts.discard(pair)
        else:
            self.builder.named_conflicts.pop(pair, None)
            self.builder.cleared_conflicts.update([pair] * (kind == "conflict"))

    def _status(self, verb: str, cells: dict[str, str]) -> None:
        reason = {"withdraw": "withdrawn", "unsubmit": "never submitted", "decision": reason_in(cells["decision"])}.get(
            verb
        )
        undone = "desk-rejected" if "decision" in verb else "never submitted" if verb == "submit" else "withdrawn"
        if "decision" in verb and not reason and undone not in self.builder.reasons.values():
            self.skipped[verb] += 1
            return
        for paper in self._papers(cells["paper"]):
            if reason:
                self.builder.set_aside(paper, reason)
            elif self.builder.reasons.get(paper) == undone:
                del self.builder.reasons[paper]

    def result(self) -> Listed:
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
        return Listed.of(((row, paper, agent) for row, paper, agent, kind in rows if kind != "meta"), self.table.place)
