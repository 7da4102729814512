"""The column names that are understood. Within a role, an earlier name wins."""

import re

PAPER = (
    *("paper", "paperid", "papernumber", "paperno", "submission", "submissionid", "submissionnumber"),
    *("pid", "manuscript", "manuscriptid", "forum", "noteid", "head", "papers", "submissions"),
)
REVIEWER = (
    *("email", "emailaddress", "revieweremail", "reviewerid", "reviewer", "user", "userid", "profileid"),
    *("bidder", "referee", "agent", "person", "pcmember", "tail", "reviewername", "reviewers", "username", "member"),
)
AUTHOR = ("authoremail", "authorid", "author", "authors", "authorids", *REVIEWER)
SCORE = (
    *("score", "preference", "affinity", "affinityscore", "similarity", "similarityscore", "aggregatescore"),
    *("bid", "pref", "weight", "value", "scores", "tpmsscore", "relevance", "relevancescore", "bidvalue"),
)
CONSTRAINT = ("conflicttype", "constraint", "conflict", "value", "weight")
LOAD = ("maxpapers", "maxload", "load", "limit", "loadlimit", "capacity", "quota", "max", "maxreviews", "weight")
REVIEWS = ("reviews", "reviewcount", "numreviews", "numreviewers", "demand", "coverage", "covs", "count", "weight")

_ALL = frozenset((*PAPER, *AUTHOR, *SCORE, *CONSTRAINT, *LOAD, *REVIEWS))


def heading(cell: str) -> str:
    """`Paper ID`, `paper_id` and `paperId` are one name."""
    return re.sub(r"[\W_]", "", cell.casefold())


def tool_heading(cell: str) -> str:
    """Where `#` and `person #` are names of their own."""
    return heading(re.sub("#$", "number", cell))


def is_heading(cell: str) -> bool:
    return heading(cell) in _ALL
