"""The table of built-in algorithms, and turning a name or a user's function into an `Algorithm`.

A choice hook is the function `choose` through which an algorithm makes its arbitrary choices.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import Any, TypeVar, cast

import cobra
from cobra import Choose, InputError, Instance, first_choice
from verify.algorithms.baselines import pr4a, tpms
from verify.errors import UndecidedError
from verify.support.plugins import accepts, generators_of, load_function, name_of

Function = TypeVar("Function", bound=Callable[..., Any])
DEFAULT_RUN = "@default"
"""A suffix to an algorithm's name that has it called without a `choose` function, so that it breaks its own ties."""
MARKED_CALLS = [0]
"""A one-item list that counts this process's calls of functions marked with `randomised`."""
PLANTED = (
    "patch-outsider",
    "patch-worst",
    "planted-no-repair",
    "planted-no-rule",
    "planted-earliest-l",
    "planted-s-loses-insiders",
    "planted-s-takes-outsiders",
    "planted-s-frozen",
    "planted-load-off-by-one",
    "planted-head-start",
    "planted-one-ranking",
    "planted-misreads-d",
)
"""The names of the faulty variants of CoBRA in `verify.algorithms.planted`, which is imported only to run one."""
ANY_FAULT = frozenset({"core", "valid", "no-crash", "conformance"})
LEMMA_2 = frozenset({"lemma-2-equality"})


@dataclass(frozen=True)
class Algorithm:
    """An assignment algorithm, with what the harness needs to know in order to run and search it."""

    name: str
    function: Callable[[Instance, Choose], object]
    takes_choices: bool = True
    """Whether the algorithm takes a function `choose`, through which it makes its arbitrary choices."""
    symmetric: bool = False
    """Whether renaming or reordering agents and papers is meant to make no difference to the algorithm.

    A search that relies on this checks it.
    """
    on_demand: bool = False
    """Whether the algorithm is meant to read rankings only while authors trade reviews, in CoBRA's first phase.

    A search over instances can then decide each ranking only as the algorithm reads it.
    """
    built_in: bool = True
    isolated: bool = False
    """Whether the algorithm is loaded by name and run in a process of its own."""
    uses_solver: bool = False
    """Whether the algorithm is one of the built-in algorithms that call OR-Tools."""
    generators: tuple[Any, ...] = field(default=(), compare=False)
    """The random generators that the algorithm keeps between runs."""
    refuted: frozenset[str] = field(default_factory=frozenset)
    """The names of the properties, such as "core", that the algorithm is known to violate on some instance."""
    in_experiments: Callable[[Instance, Choose], object] | None = None
    """A quicker, nearly optimal form of `function` for experiments, if the algorithm has such a form."""
    without_hook: Callable[[Instance], object] | None = None
    """The user's own function, if it can be called with the instance alone and then makes its own default choices."""


def _call_cobra(name: str, instance: Instance, choose: Choose) -> object:
    """Call the function of `cobra` with this name as a user would, passing `choose` only if it is not the default."""
    function = getattr(cobra, name)
    return function(instance) if choose is first_choice else function(instance, choose)


def _planted(name: str, instance: Instance, choose: Choose) -> object:
    """Run the faulty variant of CoBRA that has this name."""
    try:  # The faulty variants use cobra's internals. Renaming an internal must not stop the whole harness.
        from verify.algorithms.planted import FAULTY
    except ImportError as error:
        raise UndecidedError(
            f"{name} is built from parts of the cobra package that no longer exist ({error})"
        ) from error
    return FAULTY[name](instance, choose)


def _cobra_variant(name: str, function: Callable[[Instance, Choose], object], refuted: frozenset[str]) -> Algorithm:
    """Describe CoBRA or a variant of it as an `Algorithm`."""
    return Algorithm(name, function, symmetric=True, on_demand=True, refuted=refuted)


def _baseline(name: str, function: Callable[[Instance, Choose], object]) -> Algorithm:
    """Describe TPMS or PeerReview4All as an `Algorithm`. Neither takes `choose`, and both can miss the core."""
    return Algorithm(name, function, takes_choices=False, uses_solver=True, refuted=frozenset({"core"}))


def _core_optimal(gap: float) -> Callable[[Instance, Choose], object]:
    """Return `core-optimal` as a function that stops once its total is within the share `gap` of the best possible."""

    def run(instance: Instance, choose: Choose) -> object:
        """Return the best assignment in the core or, if the core is empty, the assignment found nearest to it."""
        from verify.algorithms.core_optimal import core_optimal

        found = core_optimal(instance, gap=gap)
        if found.status == "undecided":
            raise UndecidedError(
                "core-optimal certified nothing in its time. Run `assign` with a longer --time-limit. "
                "It has neither found an assignment in the core nor proved that there is none."
            )
        return found.assignment

    return run


BUILT_IN = {
    algorithm.name: algorithm
    for algorithm in (
        _cobra_variant("cobra", partial(_call_cobra, "assign"), LEMMA_2),
        _cobra_variant("cobra-printed", partial(_call_cobra, "assign_printed"), LEMMA_2 | {"core", "conformance"}),
        _baseline("tpms", lambda instance, _: tpms(instance)),
        _baseline("pr4a", lambda instance, _: pr4a(instance)),
        _baseline("pr4a-first-round", lambda instance, _: pr4a(instance, first_round_only=True)),
        Algorithm(
            "core-optimal", _core_optimal(0), takes_choices=False, uses_solver=True, in_experiments=_core_optimal(0.001)
        ),
        *(_cobra_variant(name, partial(_planted, name), ANY_FAULT) for name in PLANTED),
    )
}

AlgorithmLike = str | Callable[..., Any] | Algorithm


def symmetric(function: Function) -> Function:
    """Declare that an algorithm, an extension or a claim treats all ids, and all orders of agents and papers, alike.

    `exhaust` may then skip instances that differ only by renaming, and it spot-checks the declaration. A symmetric
    algorithm must break every tie by calling the function `choose` that it is given.

    Parameters:
        function: The function to mark.

    Returns:
        The same function, marked.

    Example:
        >>> import cobra, verify
        >>> @verify.symmetric
        ... def my_algorithm(instance, choose):
        ...     return cobra.assign(instance, choose)
        >>> my_algorithm.symmetric
        True
    """
    function.__dict__["symmetric"] = True
    return function


def randomised(function: Function) -> Function:
    """Declare that an algorithm draws from a source of randomness that cannot be seeded, such as a C library's.

    Two runs on one instance may then differ. Each result is still checked, but `exhaust` cannot prove that a property
    always holds.

    Parameters:
        function: The algorithm to mark.

    Returns:
        A function that calls the algorithm, and tells the harness of each call.

    Example:
        >>> import secrets, cobra, verify
        >>> @verify.randomised
        ... def my_algorithm(instance):
        ...     return cobra.assign(instance, lambda label, options: secrets.choice(options))
        >>> len(my_algorithm(verify.load("examples/conference.json")))
        4
    """

    @wraps(function)
    def marked(*arguments: Any, **keywords: Any) -> Any:
        # The harness learns that an algorithm is randomised by counting these calls. An attribute on the function would
        # not do, as it would be hidden if a lambda or a partial wrapped the function.
        _note_a_marked_call()
        return function(*arguments, **keywords)

    return cast(Function, marked)


def _note_a_marked_call() -> None:
    MARKED_CALLS[0] += 1


def default_run_of(algorithm: AlgorithmLike) -> AlgorithmLike:
    """Return the algorithm as called without a `choose` function, so that it breaks ties in its own default way.

    Given a name, this returns a name.
    """
    if isinstance(algorithm, str):
        return algorithm + DEFAULT_RUN
    free = resolve_algorithm(algorithm)

    def default_run(instance: Instance, choose: Choose) -> object:
        return free.without_hook(instance) if free.without_hook else free.function(instance, first_choice)

    return replace(
        free,
        name=free.name + DEFAULT_RUN,
        function=default_run,
        takes_choices=False,
        symmetric=False,  # By default a tie goes to the first option, which depends on the order of the agents.
        on_demand=False,
    )


def resolve_algorithm(algorithm: AlgorithmLike) -> Algorithm:
    """Return the `Algorithm` for a built-in name, for the name of a user's function, or for the function itself."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, str):
        if algorithm.endswith(DEFAULT_RUN):
            return resolve_algorithm(default_run_of(resolve_algorithm(algorithm.removesuffix(DEFAULT_RUN))))
        if algorithm in BUILT_IN:
            return BUILT_IN[algorithm]
        name, function = algorithm, load_function(algorithm, "algorithm", (n for n in BUILT_IN if n not in PLANTED))
    else:
        name, function = name_of(algorithm), algorithm
    by_name, by_position = _how_to_pass_hook(name, function)

    def call(instance: Instance, choose: Choose) -> object:
        if by_name:
            return function(instance, choose=choose)
        return function(instance, choose) if by_position else function(instance)

    return Algorithm(
        name,
        call,
        takes_choices=by_name or by_position,
        symmetric=getattr(function, "symmetric", False),
        generators=generators_of(function),
        built_in=False,
        isolated=isinstance(algorithm, str),
        without_hook=function if accepts(function, 1) else None,
    )


def _how_to_pass_hook(name: str, function: Callable[..., Any]) -> tuple[bool, bool]:
    """Return whether a user's algorithm takes the tie-breaking function `choose` by keyword, and whether by position.

    An unclear signature is refused. If `choose` were withheld by mistake, a search would wrongly report that it had
    tried every way to break ties.
    """
    if not (accepts(function, 1) or accepts(function, 2) or accepts(function, 1, "choose")):
        raise InputError(f"cannot use the algorithm {name}: it must take (instance) or (instance, choose).")
    parameters = inspect.signature(function).parameters
    if "choose" in parameters and accepts(function, 1, "choose"):
        return True, False
    if len(parameters) > 1 and accepts(function, 2):
        second = list(parameters.values())[1]
        # A second parameter with some other default, as in (instance, seed=0), is not asking for `choose`.
        if not accepts(function, 1) or second.name == "choose" or second.default is first_choice:
            return False, True
    if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters.values()):
        raise InputError(
            f"cannot tell whether the algorithm {name} wants `choose`, as it takes *args. "
            "Name its parameters, or use functools.wraps in its decorator."
        )
    return False, False
