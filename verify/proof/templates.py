"""Makes a rule or an invariant say the same of every state, as the induction over a run needs. This is trusted."""

from collections.abc import Callable, Iterable

from verify.proof.kernel import require
from verify.proof.rules import Formulas, Group, State, Step, author, k_a, k_p, m_star, max_load, real, score
from verify.proof.terms import Body, Symbol, require_term, substituted, symbols

Subject = State | Step | Group
"""What a rule or an invariant speaks of, besides the instance."""
INSTANCE = frozenset({author, real, score} | symbols(k_p, k_a, m_star, max_load))


class Template:
    """A rule or an invariant that is called just once, on subjects that are made of symbols.

    To apply it to other subjects is to replace those symbols, so it cannot be strict where it is assumed and lax where
    it is proved. It may speak only of the instance, its subjects and the symbols in `also`: an invariant that spoke of
    some other fixed state would be kept by every step, and would prove nothing.
    """

    def __init__(self, rule: Callable[..., Formulas], *subjects: Subject, also: Iterable[Symbol] = ()) -> None:
        self._formulas = {name: require_term(formula) for name, formula in rule(*subjects).items()}
        self._symbols = [symbol for subject in subjects for symbol in _symbols_of(subject)]
        allowed = INSTANCE.union(self._symbols, also)
        for name, formula in self._formulas.items():
            strays = ", ".join(sorted(symbol.name for symbol in symbols(formula) - allowed))
            require(not strays, f"'{name}' speaks of {strays}, which it was not given")
            require(not formula.free_variables, f"'{name}' has a free variable")

    def __call__(self, *subjects: Subject) -> Formulas:
        given = [meaning for subject in subjects for meaning in _meanings_of(subject)]
        meanings = {symbol: new for symbol, new in zip(self._symbols, given, strict=True) if new is not symbol}
        return {name: substituted(formula, {}, meanings) for name, formula in self._formulas.items()}


def _meanings_of(subject: Subject) -> list[Body]:
    if isinstance(subject, Step):
        return _meanings_of(subject.before) + _meanings_of(subject.after)
    if isinstance(subject, State):
        return [subject.reviews, subject.rounds]
    s = subject.s
    return [subject.inside, s.op if isinstance(s.op, Symbol) and not s.parts else lambda: s]


def _symbols_of(subject: Subject) -> list[Symbol]:
    meanings = _meanings_of(subject)
    found = [meaning for meaning in meanings if isinstance(meaning, Symbol)]
    require(len(found) == len(meanings), "a template must be made from symbols")
    return found
