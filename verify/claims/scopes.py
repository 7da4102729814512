"""The scopes that the claims cover exhaustively."""

from verify.search.scope import Scope

SMALLEST = [Scope.of(3, 1, 1, 1), Scope.of(3, (2, 1, 0), 1, 3), Scope.of(3, 1, 2, 2), Scope.of(4, (1, 1, 1, 0), 2, 2)]
# With one paper each, a limit of n - 1 never binds, so these are all the loads that there are.
ONE_PAPER = [Scope.of(n, 1, k, load) for n in range(2, 6) for k in range(1, n) for load in range(k, n)]
TWO_PAPERS = Scope.of(4, 2, 2, 4)
LARGE = [TWO_PAPERS, Scope.of(6, 1, 1, 1)]
DEEP = [Scope.of(6, 1, 2, 2), Scope.of(6, 1, 3, 3)]
