"""TPMS (Charlin and Zemel, 2013): a valid assignment of greatest total score."""

from collections.abc import Sequence

from cobra import Assignment, Instance
from verify.algorithms.flows import Market, Weights, feasible_pairs, heaviest_exactly, reviewers_of, unserved
from verify.algorithms.listed_flows import Listing, heaviest_listed

SMALL_MATRIX = 250_000  # pairs


def tpms(instance: Instance) -> Assignment:
    return instance.view.named(dict(enumerate(greatest_total(instance))))


def greatest_total(instance: Instance) -> Sequence[Sequence[int]]:
    if instance.view.is_sparse and len(instance.papers) * len(instance.agents) > SMALL_MATRIX:
        found = heaviest_listed(Listing.of(instance))
        if len(found.unserved):
            raise unserved(instance, found.unserved)
        return found.reviewers
    market = Market.of(instance)
    return reviewers_of(heaviest_exactly(market, Weights.of(instance, market), feasible_pairs(instance, market)))
