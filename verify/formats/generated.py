"""An invented conference with communities, for examples and benchmarks that need no download."""

import numpy as np

from cobra import Instance, Paper
from cobra.limits import require_matrix

TOPICS = 40


def generated_conference(papers: int, reviews: int = 3, max_load: int = 3, seed: int = 0) -> Instance:
    """Invent a conference in which each agent is the only author of one paper.

    Agents belong to communities of different sizes, each centred on a few topics. A score is the cosine between the
    paper's and the reviewer's mix of topics, times a random factor for the reviewer, rounded to four decimals.
    """
    require_matrix(papers, papers)
    rng = np.random.default_rng(seed)
    communities = max(2, round(papers**0.5 / 2))
    sizes = 1 / np.arange(1, communities + 1)
    centres = rng.dirichlet(np.full(TOPICS, 0.15), communities)[rng.choice(communities, papers, p=sizes / sizes.sum())]
    people = rng.gamma(6 * centres + 0.03)
    people /= people.sum(axis=1, keepdims=True)
    works = rng.gamma(10 * people + 0.03)
    works, people = (mix / np.linalg.norm(mix, axis=1, keepdims=True) for mix in (works, people))
    matrix = np.round(works @ people.T * rng.uniform(0.6, 1, papers), 4)
    np.fill_diagonal(matrix, 0)
    agents = tuple(f"r{agent}" for agent in range(papers))
    return Instance(
        agents, tuple(Paper(f"p{at}", (a,), reviews) for at, a in enumerate(agents)), matrix, reviews, max_load
    )
