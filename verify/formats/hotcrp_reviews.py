"""What one row of HotCRP's bulk assignments does to one review. It follows `ReviewAssigner_Data` in HotCRP's source."""

from dataclasses import dataclass

from cobra import InputError

KINDS = {
    "meta": "meta",
    **dict.fromkeys(("primary", "pri"), "primary"),
    **dict.fromkeys(("secondary", "sec"), "secondary"),
    **dict.fromkeys(("optional", "opt", "pc", "optionalpc"), "optional"),
    **dict.fromkeys(("external", "ext"), "external"),
}
CLEARS = ("clearreview", "noreview", "unassignreview")


@dataclass(frozen=True)
class Review:
    row: int
    kind: str
    round: str


@dataclass(frozen=True)
class Change:
    """None stands for any, or for no change."""

    removes: bool
    creates: bool
    old_kind: str | None
    old_round: str | None
    kind: str | None
    round: str | None

    def applied(self, review: Review | None, row: int, *, on_pc: bool) -> Review | None:
        if review and (self.old_kind not in (None, review.kind) or self.old_round not in (None, review.round)):
            return review
        if self.removes or not (review or self.creates):
            return None
        kind = self.kind or (review.kind if review else "external")
        stage = self.round if self.round is not None else review.round if review else ""
        return Review(row, "optional" if kind == "external" and on_pc else kind, stage)


def is_review_action(verb: str) -> bool:
    return verb in (*CLEARS, "review") or verb.removeprefix("clear").removesuffix("review") in KINDS


def change_of(verb: str, kinds: str, rounds: str) -> Change:
    """`kinds` and `rounds` are the cells. `old:new` and `any` make a row change reviews, and never add one."""
    removes = verb.startswith("clear") or verb in CLEARS
    own = KINDS.get(verb.removeprefix("clear").removesuffix("review"))
    old_kind, new_kind, kind_must_match = _sides(own if removes and own else kinds, removes=removes)
    old_round, new_round, round_must_match = _sides(rounds, removes=removes)
    old = ("none" if old_kind == "none" else _kind(old_kind)) if kind_must_match else None
    return Change(
        removes=removes,
        creates=not (removes or kind_must_match or round_must_match),
        old_kind=own if old is None and round_must_match and not removes else old,
        old_round=_round(old_round) if round_must_match else None,
        kind=None if removes else _kind(new_kind) or own,
        round=_round(new_round),
    )


def _sides(cell: str, *, removes: bool) -> tuple[str, str, bool]:
    old, colon, new = (part.strip() for part in cell.lower().partition(":"))
    new = new if colon else old
    must_match = bool(colon) or "any" in (old, new) or (removes and bool(old))
    return "" if old == "any" else old, "" if new == "any" else new, must_match


def _kind(word: str) -> str | None:
    if word in ("", "review", "all"):
        return None
    if (kind := KINDS.get(word.removesuffix("review").rstrip("- "))) is None:
        raise InputError(f"unknown review type {word!r:.40}. Write primary, secondary, optional, external or meta.")
    return kind


def _round(word: str) -> str | None:
    return None if not word else "" if word in ("none", "unnamed", "(none)") else word
