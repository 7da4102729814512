"""Which method can settle a scope, and what each one assumes."""

from collections.abc import Collection
from decimal import MAX_EMAX, Context, Decimal
from math import comb, factorial, prod
from typing import Literal

from cobra import InputError
from verify.claims.conformance import CONFORMANCE
from verify.claims.empty_cores import NON_EMPTY
from verify.claims.judge import Judge
from verify.claims.scope import Scope
from verify.errors import Shortcut
from verify.exhaustive.profiles import MAX_TABLE, can_reduce, least_kinds, renaming_count

Method = Literal["auto", "on-demand", "symmetry", "naive"]
MAX_CASES = 100_000_000  # profiles or states: days of one core
MAX_AGENTS, MAX_PAPERS = 8, 64
NEEDS: dict[Method, set[Shortcut]] = {
    "on-demand": {"on-demand", "symmetry", "merging"},
    "symmetry": {"symmetry"},
    "naive": set(),
}
"""The quickest first."""


def estimated_states(scope: Scope) -> int:
    """Partial assignments up to renaming. It runs high, as PRA-TTC reaches only balanced ones."""
    most = max(scope.papers_each)
    sets = sum(comb(scope.agents - 1, size) for size in range(scope.reviews + 1))
    hands = prod(comb(sets + n - 1, n) * comb(sets + most - n - 1, most - n) for n in scope.papers_each)
    return hands // renaming_count(scope)


def first_method(judge: Judge, scope: Scope, wanted: Method) -> Method:
    """The quickest method that may be sound here. A scope that none can finish is refused."""
    if wanted != "auto" and not _may_be_sound(judge, scope, wanted):
        about = f"under {judge.extension.name}" if judge.claim.name == "core" else f"and {judge.claim.name}"
        names = f"{judge.algorithm.name} {about}"
        raise InputError(f"--method {wanted} is not sound for {names}. Leave it out.")
    if method := next_method(judge, scope, wanted, ()):
        return method
    size = Context(Emax=MAX_EMAX).power(factorial(scope.agents - 1), len(scope.authors))
    if scope.allow and scope.agents <= MAX_AGENTS:
        size = Decimal(scope.profiles)
    marks = {"algorithm": judge.algorithm.symmetric, "claim": judge.claim.symmetric or judge.claim.built_in}
    hint = "".join(
        f" If the {k} treats all names alike, mark it @verify.symmetric." for k, has in marks.items() if not has
    )
    raise InputError(
        f"this scope is hopeless: it has {size:.3g} profiles, and exhaust takes at most {MAX_AGENTS} agents and "
        f"{MAX_CASES:.0e} cases after reduction. Use a smaller scope, or hunt.{hint}"
    )


def next_method(
    judge: Judge, scope: Scope, wanted: Method, unfit: Collection[Shortcut], max_cases: int = MAX_CASES
) -> Method | None:
    for method, needs in NEEDS.items():
        allowed = wanted in ("auto", method) and needs.isdisjoint(unfit) and _may_be_sound(judge, scope, method)
        if allowed and _can_finish(scope, method, max_cases):
            return method
    return None


def _may_be_sound(judge: Judge, scope: Scope, method: Method) -> bool:
    """What can be told before it runs."""
    algorithm, extension, claim = judge.algorithm, judge.extension, judge.claim
    if method == "naive" or scope.allow:
        return method == "naive"
    if method == "symmetry":
        return claim.name == NON_EMPTY or (algorithm.symmetric and extension.symmetric and claim.symmetric)
    by_paper = not extension.user_rule and (max(scope.papers_each) == 1 or not extension.forfeits)
    needs_no_rankings = claim.about_the_core and claim.name not in ("only-w-blocks", CONFORMANCE, NON_EMPTY)
    return algorithm.on_demand and needs_no_rankings and (by_paper or claim.name != "core")


def _can_finish(scope: Scope, method: Method, max_cases: int) -> bool:
    if scope.agents > MAX_AGENTS or len(scope.authors) > MAX_PAPERS:
        return False
    if method == "on-demand":
        return estimated_states(scope) <= MAX_CASES
    if method == "symmetry":
        return least_kinds(scope) <= max_cases and can_reduce(scope)
    return scope.profiles <= max_cases and factorial(scope.agents - 1) ** max(scope.papers_each) <= MAX_TABLE


def assumptions(judge: Judge, method: Method, *, has_hidden_state: bool = False) -> list[str]:
    """What a verdict by this method rests on, less what the algorithm's hidden state has already shown to be false."""
    algorithm, extension = judge.algorithm, judge.extension
    assumed = ["Rankings are strict.", "Scores are Borda counts."]
    if judge.claim.name == NON_EMPTY:
        return assumed
    assumed.append("Agents are a, b, c and so on, and papers are listed by author.")
    if method != "naive":
        why = "spot-checked" if algorithm.built_in else "declared with @verify.symmetric, and spot-checked"
        assumed.append(f"Renaming agents or papers only renames the outcomes of {algorithm.name} ({why}).")
    if method == "on-demand":
        assumed.append("Asked for a paper's best free reviewer, cobra.preferences gives her (spot-checked).")
        assumed.append(f"{algorithm.name} does not tell the search's hook from any other, or none (spot-checked).")
    if not algorithm.takes_choices and not has_hidden_state:
        assumed.append(f"{algorithm.name} takes no choice hook, so it has one outcome on each profile.")
    if not algorithm.built_in and not has_hidden_state:
        assumed.append(f"{algorithm.name} depends only on its arguments (each run was repeated once).")
    if extension.user_rule and method != "naive":
        assumed.append(f"{extension.name} treats all names alike (declared).")
    if judge.claim.reruns and algorithm.takes_choices:
        assumed.append("The choices of the claim's other runs go in the algorithm's favour, so not all were tried.")
    if not judge.claim.built_in and method != "naive":
        assumed.append(f"{judge.claim.name} treats all names alike (declared, and spot-checked).")
    for name, is_the_users in ((judge.claim.name, not judge.claim.built_in), (extension.name, extension.user_rule)):
        if is_the_users and not has_hidden_state:
            assumed.append(f"{name} does not depend on Python's hash seed, or on earlier calls (not tested).")
    if extension.mark:
        assumed.append(f"A gain under {extension.name} is one under possible (declared, and probed).")
    return assumed
