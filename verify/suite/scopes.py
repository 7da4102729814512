"""The scopes that the claims cover exhaustively."""

from verify.claims.scope import Scope

SMALLEST = [Scope.of(3, 1, 1, 1), Scope.of(3, (2, 1, 0), 1, 3), Scope.of(3, 1, 2, 2), Scope.of(4, (1, 1, 1, 0), 2, 2)]
ONE_PAPER = [scope for agents in range(2, 6) for scope in Scope.all_with_one_paper(agents)]
TWO_PAPERS = [Scope.of(3, 2, 1, 2), Scope.of(3, 2, 1, 3)]
LARGE = [*TWO_PAPERS, Scope.of(4, 2, 2, 4), Scope.of(6, 1, 1, 1)]
DEEP = [Scope.of(6, 1, 2, 2), Scope.of(6, 1, 3, 3)]
