"""A verdict in words."""

from collections.abc import Iterable

from cobra import Assignment, Instance
from verify.checks.verdict import Verdict
from verify.report.tables import Table
from verify.report.words import number, printable


def best_first(instance: Instance, paper: str, reviewers: Iterable[str]) -> list[str]:
    at = instance.view.agent_at
    return sorted(reviewers, key=lambda agent: -instance.score(paper, agent) if agent in at else 0)


def leaving_table(instance: Instance, assignment: Assignment, deviation: Assignment) -> Table:
    """Who leaves, with which papers, whom each had and whom each gets."""
    papers = [paper for paper in instance.papers if paper.id in deviation]
    scored = not any(paper.ranked for paper in papers)
    rows = []
    for paper in papers:
        sides = [best_first(instance, paper.id, side[paper.id]) for side in (assignment, deviation)]
        totals = [number(sum(instance.score(paper.id, agent) for agent in side)) for side in sides if scored]
        rows.append([paper.id, ", ".join(paper.authors), *(", ".join(side) for side in sides), *totals])
    return Table(["Paper", "Authors", "Had", "Gets", *["Old score", "New score"] * scored], rows)


def headline(instance: Instance, verdict: Verdict) -> str:
    size = f"{len(instance.papers):,} papers, {len(instance.agents):,} agents"
    return {
        "in-core": f"In the core under {verdict.extension}: valid, and no coalition blocks it ({size}).",
        "blocked": f"Blocked under {verdict.extension}: valid, but a coalition of "
        f"{len(verdict.coalition or ())} would all gain by leaving ({size}).",
        "invalid": f"Invalid, so not in the core under {verdict.extension} ({size}).",
        "undecided": f"Undecided under {verdict.extension}: {verdict.reason} ({size}).",
    }[verdict.verdict]


def describe_verdict(instance: Instance, assignment: Assignment, verdict: Verdict) -> str:
    lines = [headline(instance, verdict), *(f"  {fault}" for fault in verdict.faults)]
    if verdict.deviation:
        lines.append(f"Coalition: {printable(', '.join(verdict.coalition or ()))}\n")
        lines.append(leaving_table(instance, assignment, verdict.deviation).text() + "\n")
    if verdict.method == "peeling":
        lines.append(f"Certificate: all {len(verdict.peeling_order):,} agents peel, rechecked without a solver.")
    elif verdict.method:
        lines.append(f"Method: {verdict.method}." + " The witness was rechecked exactly." * bool(verdict.deviation))
    return "\n".join(lines)
