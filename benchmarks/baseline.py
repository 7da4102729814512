"""The paper's integer program for α, solved with HiGHS. It assumes one paper per author."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cobra import Assignment, Instance
from verify.checks.validity import held


@dataclass(frozen=True)
class Solved:
    """The lower and upper bounds on α that the solver reached."""

    low: float
    high: float


def baseline_alpha(instance: Instance, assignment: Assignment, seconds: float) -> Solved:
    """Bound the assignment's α by the paper's integer program, within the given seconds.

    The variables say who reviews what, who leaves, and α. Each leaver's new score is at least α times her old score.
    """
    n, k_p = len(instance.papers), instance.reviews_per_paper
    scores = instance.matrix[:, [authors[0] for authors in instance.view.authors]]
    old = np.array(
        [instance.matrix[paper, list(agents)].sum() for paper, agents in enumerate(held(instance, assignment))]
    )
    others = np.where(np.eye(n, dtype=bool), 0, scores)
    most = max(1.0, float((np.sort(others)[:, -k_p:].sum(axis=1) / old).max()))
    one, row, none = sparse.eye(n), np.ones((1, n)), np.zeros((n, 1))
    by_paper, by_reviewer = sparse.kron(one, row), sparse.kron(row, one)
    constraints = [
        LinearConstraint(sparse.hstack([by_paper, -k_p * one, none]), 0, 0),
        LinearConstraint(sparse.hstack([by_reviewer, -instance.max_load * one, none]), ub=0),
        LinearConstraint(
            sparse.hstack([by_paper @ sparse.diags(scores.ravel()), sparse.diags(-most * old), -old[:, None]]),
            -most * old,
        ),
        LinearConstraint(np.concatenate([np.zeros(n * n), np.ones(n), [0]]), 1),
    ]
    is_alpha = np.arange(n * n + n + 1) == n * n + n
    bounds = Bounds(0, np.concatenate([1 - np.eye(n).ravel(), np.ones(n), [most]]))
    options = {"time_limit": seconds, "mip_rel_gap": 1e-6}
    found = milp(-1.0 * is_alpha, constraints=constraints, integrality=~is_alpha, bounds=bounds, options=options)
    return Solved(max(1, -(found.fun or 0)), max(1, -(found.mip_dual_bound or -most)))
