"""What a search covered, in words."""

from verify.checks.axioms import SCOPE, Axiom
from verify.claims.scope import Scope
from verify.claims.targets import Target
from verify.exhaustive.exhaust import Exhaustion
from verify.files.jsonio import dumps
from verify.hunting.hunt import Hunt
from verify.report.tables import Table

OUTCOMES = {"holds": "holds in this scope", "refuted": "is refuted", "undecided": "is undecided"}


def describe_hunt(target: Target, hunt: Hunt) -> str:
    covered = hunt.coverage
    effort = f"{covered.instances:,} instances and {covered.runs:,} runs in {hunt.seconds:.1f} s"
    if hunt.counterexample:
        rest = "No agent or paper can be removed" if hunt.minimal else "Not every smaller case could be ruled out"
        return f"Refuted after {effort}, then shrunk. {rest}."
    rows = [[feature, f"{count:,}"] for feature, count in sorted(covered.features.items())]
    table = Table(["Feature", "Instances"], rows).text()
    tried = f"Tried {effort}. This is no proof.\nThey had up to {covered.largest}."
    if covered.leads:
        tried += (
            f"\nIn {covered.leads:,} of the runs s could gain, which the repair's proof rules out. Hunt for longer."
        )
    return f"Not refuted: the claim that {target}.\n{tried}\n\n{table}"


def describe_axioms(axioms: list[Axiom]) -> str:
    rows = [[axiom.name, f"{axiom.cases:,}", axiom.verdict] for axiom in axioms]
    parts = [Table(["Axiom", "Cases", "Outcome"], rows).text(), f"Scope: {SCOPE}."]
    for axiom in axioms:
        if axiom.instance:
            papers = "\n".join(f"  {dumps(paper)}" for paper in axiom.instance.to_dict()["papers"])
            parts.append(f"{axiom.name.capitalize()} fails: {axiom.explanation}. Her papers:\n{papers}")
    return "\n\n".join(parts)


def describe_exhaustion(target: Target, scope: Scope, done: Exhaustion) -> str:
    unit = "states of PRA-TTC" if done.method == "on-demand" else "profiles"
    lines = [
        f"The claim that {target} {OUTCOMES[done.verdict]}.",
        f"Scope: {scope} ({done.scope_profiles:,} profiles, all choices).",
    ]
    lines += done.notes
    if done.examined:
        lines.append(f"Method: {done.method}, over {done.examined:,} {unit}.")
    if done.violating_profiles:
        lines.append(f"Violating profiles: {done.violating_profiles:,} of {done.profiles:,}.")
    if done.reason:
        lines.append(f"Unfinished: {done.reason}.")
    return "\n".join([*lines, f"Assumed: {' '.join(done.assumptions)}"])
