"""Small conferences with unlisted scores, in the sparse form and the dense."""

import dataclasses
import random
from decimal import Decimal

from cobra import Instance
from cobra.derived import changed
from cobra.storage import Sparse

SCALES = (
    [1, 2, 3],
    [-2, -1, 1, 2],
    [0.1, 0.2, 0.3, 0.30000000000000004],
    [Decimal("1e-400"), Decimal("-1e-400"), 1, Decimal("1.00000000000000000001")],
)


def document(seed, *, single=False):
    rng = random.Random(seed)
    agents, scale, share = [f"a{at}" for at in range(rng.randint(4, 7))], rng.choice(SCALES), rng.random() ** 0.5

    def some(chance):
        return rng.sample(agents, rng.random() < chance)

    papers = [
        {
            "id": f"p{at}",
            "authors": [agents[at]] if single else sorted({*agents[at : at + (rng.random() < 0.95)], *some(0.2)}),
            "conflicts": [] if single else some(0.2),
            "scores": {agent: rng.choice(scale) for agent in agents if rng.random() < share},
        }
        for at in range(rng.randint(len(agents) - 1, len(agents) + (not single)))
    ]
    reviews = rng.randint(1, 2)
    loads = {} if single else {rng.choice(agents): rng.randint(0, 3)}
    counts = {"reviews_per_paper": reviews, "max_load": reviews + rng.randint(0, 1)}
    return counts | {"agents": agents, "loads": loads, "papers": papers}


def conference(seed, *, single=False):
    return Instance.from_dict(document(seed, single=single))


def both_forms(instance):
    sparse = changed(instance, Sparse.of(instance.matrix.shape, *instance.view.entries()))
    dense = dataclasses.replace(instance)
    assert (sparse.view.is_sparse, dense.view.is_sparse) == (True, False)
    return sparse, dense
