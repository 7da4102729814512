"""The instances of a scope that leaves the paper's model."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

from cobra import Instance
from verify.claims.scope import Scope


class Variants:
    """Every instance of a scope with what it allows: any conflicts, any co-authors, any limits up to its own."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def instances(self, low: int, high: int) -> Iterator[Instance]:
        agents, papers = self.scope.names
        digits: list[Any] = [*(list(self._forms(paper.id, paper.authors[0])) for paper in papers), *self.scope.limits]
        counts = {"reviews_per_paper": self.scope.reviews, "max_load": self.scope.max_load, "agents": agents}
        for number in range(low, min(high, self.scope.profiles)):
            picked = []
            for options in digits:
                number, at = divmod(number, len(options))
                picked.append(options[at])
            loads = dict(zip(agents, picked[len(papers) :], strict=True))
            yield Instance.from_dict(counts | {"papers": picked[: len(papers)], "loads": loads})

    def _forms(self, paper: str, author: str) -> Iterator[dict[str, Any]]:
        others = [agent for agent in self.scope.names[0] if agent != author]
        for roles in product(["ranking", *self.scope.roles], repeat=len(others)):
            having = {
                key: [a for a, role in zip(others, roles, strict=True) if role == key]
                for key in ("ranking", "authors", "conflicts")
            }
            for ranking in permutations(having["ranking"]) if len(having["ranking"]) >= self.scope.reviews else ():
                yield having | {"id": paper, "authors": [author, *having["authors"]], "ranking": ranking}
