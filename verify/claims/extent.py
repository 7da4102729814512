"""The largest sizes among the instances that a search really ran."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import or_

from cobra import Instance
from verify.report.words import counted


@dataclass(frozen=True)
class Extent:
    agents: int = 0
    papers_each: int = 0
    reviews: int = 0
    max_load: int = 0

    @classmethod
    def of(cls, instance: Instance) -> "Extent":
        reviews = max(paper.reviews for paper in instance.papers)
        return cls(len(instance.agents), max(map(len, instance.view.papers_of)), reviews, max(instance.view.limits))

    @classmethod
    def among(cls, instances: Iterable[Instance]) -> "Extent":
        return reduce(or_, map(cls.of, instances), cls())

    def __or__(self, other: "Extent") -> "Extent":
        return Extent(*map(max, vars(self).values(), vars(other).values()))

    def __str__(self) -> str:
        papers, reviews = counted(self.papers_each, "paper"), counted(self.reviews, "review")
        return f"{counted(self.agents, 'agent')}, {papers} each, {reviews} and a limit of {self.max_load:,}"
