"""From a name or a function to an algorithm."""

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
"""After the name of an algorithm, this names its default run: the call without a choice hook."""
MARKED_CALLS = [0]
"""Of functions that are `randomised`, in this process."""


@dataclass(frozen=True)
class Algorithm:
    name: str
    function: Callable[[Instance, Choose], object]
    takes_choices: bool = True
    symmetric: bool = False
    """It is meant to treat all names alike. A search that relies on this checks it."""
    on_demand: bool = False
    """It is meant to start with PRA-TTC, and to read no ranking after that. The same goes for this."""
    built_in: bool = True
    isolated: bool = False
    uses_solver: bool = False
    generators: tuple[Any, ...] = field(default=(), compare=False)
    """The random generators that it holds between runs."""
    refuted: frozenset[str] = field(default_factory=frozenset)
    """The claims that it is known to break."""
    in_experiments: Callable[[Instance, Choose], object] | None = None
    """A quicker form, where the last digits of a result would take most of an experiment's time."""
    without_hook: Callable[[Instance], object] | None = None
    """A user's function, if it can be called with the instance alone, and so has a default of its own."""


def _public(name: str, instance: Instance, choose: Choose) -> object:
    """Just what a user calls, with its own default if the hook is none of ours."""
    function = getattr(cobra, name)
    return function(instance) if choose is first_choice else function(instance, choose)


def _planted(name: str, instance: Instance, choose: Choose) -> object:
    try:  # these are built from cobra's parts, and must not stop the harness when one of those is renamed
        from verify.algorithms.planted import FAULTY
    except ImportError as error:
        raise UndecidedError(f"{name} no longer fits cobra ({error})") from error
    return FAULTY[name](instance, choose)


def _staged(name: str, function: Callable[[Instance, Choose], object], refuted: frozenset[str]) -> Algorithm:
    return Algorithm(name, function, symmetric=True, on_demand=True, refuted=refuted)


def _solving(name: str, function: Callable[[Instance, Choose], object]) -> Algorithm:
    return Algorithm(name, function, takes_choices=False, uses_solver=True, refuted=frozenset({"core"}))


def _core_optimal(gap: float) -> Callable[[Instance, Choose], object]:
    def run(instance: Instance, choose: Choose) -> object:
        """Where the core is empty this gives the assignment of least α, which a check will find blocked."""
        from verify.algorithms.core_optimal import core_optimal

        found = core_optimal(instance, gap=gap)
        if found.status == "undecided":
            raise UndecidedError("core-optimal certified nothing in its time. Run `assign` with a longer --time-limit.")
        return found.assignment

    return run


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
ANY = frozenset({"core", "valid", "no-crash", "conformance"})
LEMMA_2 = frozenset({"lemma-2-equality"})
BUILT_IN = {
    algorithm.name: algorithm
    for algorithm in (
        _staged("cobra", partial(_public, "assign"), LEMMA_2),
        _staged("cobra-printed", partial(_public, "assign_printed"), LEMMA_2 | {"core", "conformance"}),
        _solving("tpms", lambda instance, _: tpms(instance)),
        _solving("pr4a", lambda instance, _: pr4a(instance)),
        _solving("pr4a-first-round", lambda instance, _: pr4a(instance, first_round_only=True)),
        Algorithm(
            "core-optimal", _core_optimal(0), takes_choices=False, uses_solver=True, in_experiments=_core_optimal(0.001)
        ),
        *(_staged(name, partial(_planted, name), ANY) for name in PLANTED),
    )
}

AlgorithmLike = str | Callable[..., Any] | Algorithm


def symmetric(function: Function) -> Function:
    """Declare that an algorithm or extension treats all names and orders alike: any tie-break goes through `choose`."""
    function.__dict__["symmetric"] = True
    return function


def randomised(function: Function) -> Function:
    """Declare that an algorithm draws from a source that cannot be seeded, such as a C library's.

    Two runs may then differ. Each result is still judged, and `exhaust` proves nothing of it.
    """

    @wraps(function)
    def marked(*arguments: Any, **keywords: Any) -> Any:
        _note_a_marked_call()  # an attribute would be lost under a lambda or a partial
        return function(*arguments, **keywords)

    return cast(Function, marked)


def _note_a_marked_call() -> None:
    MARKED_CALLS[0] += 1


def default_run_of(algorithm: AlgorithmLike) -> AlgorithmLike:
    """The algorithm as its users call it, with its ties broken one fixed way. A name stays a name."""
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
        symmetric=False,  # The first option depends on the order of the agents.
        on_demand=False,
    )


def resolve_algorithm(algorithm: AlgorithmLike) -> Algorithm:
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
    """By name, by position, or neither. Withholding it by mistake would make "all choices" a false claim."""
    if not (accepts(function, 1) or accepts(function, 2) or accepts(function, 1, "choose")):
        raise InputError(f"cannot use the algorithm {name}: it must take (instance) or (instance, choose).")
    parameters = inspect.signature(function).parameters
    if "choose" in parameters and accepts(function, 1, "choose"):
        return True, False
    for second in list(parameters.values())[1:2]:
        # A second parameter with some other default, as in (instance, seed=0), is not asking for the hook.
        if accepts(function, 2) and (
            not accepts(function, 1) or second.name == "choose" or second.default is first_choice
        ):
            return False, True
    if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters.values()):
        raise InputError(
            f"cannot tell whether the algorithm {name} wants `choose`, as it takes *args. "
            "Name its parameters, or use functools.wraps in its decorator."
        )
    return False, False
