"""Instances and paths that several test files use."""

from pathlib import Path

import pytest

from cobra import Instance

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real conference data is not beside the checkout")

GENERAL = {
    "format": 1,
    "reviews_per_paper": 1,
    "max_load": 2,
    "agents": ["ann", "bo", "cy", "di"],
    "loads": {"di": 1},
    "papers": [
        {"id": "p1", "authors": ["ann"], "ranking": ["bo", ["cy", "di"]]},
        {"id": "p2", "authors": ["bo", "cy"], "scores": {"ann": 0.9}, "conflicts": ["di"]},
    ],
}


def ranked(reviews, max_load, **rankings):
    """Agents are letters, and a paper's id starts with its author."""
    agents = sorted({letter for paper, ranking in rankings.items() for letter in paper[0] + ranking})
    papers = [{"id": paper, "authors": [paper[0]], "ranking": list(ranking)} for paper, ranking in rankings.items()]
    return Instance.from_dict({"reviews_per_paper": reviews, "max_load": max_load, "agents": agents, "papers": papers})


def assigned(**reviewers):
    return {paper: list(agents) for paper, agents in reviewers.items()}


GAP = ranked(2, 4, a1="bcd", a2="bcd", b1="cad", b2="acd", c1="bad", c2="abd", d1="bca", d2="bca")
GAP_PRINTED = assigned(a1="bc", a2="bc", b1="ad", b2="cd", c1="ad", c2="bd", d1="ac", d2="ab")
