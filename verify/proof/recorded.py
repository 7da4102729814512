"""Runs of `cobra.assign` with first choices, on which `prove` evaluates the premises of each goal.

The runs are recorded so that `prove` is about the rules alone, whatever has been done to the code in `cobra/`.
tests/test_proof.py checks that the code really makes these runs, and prints the new record if it makes another.
"""

from dataclasses import dataclass
from string import ascii_lowercase


@dataclass(frozen=True)
class RecordedRun:
    """A run on a padded instance. Its agents are a, b, c and so on, and its papers are listed author by author."""

    k_p: int
    k_a: int
    scores: tuple[str | None, ...]
    """For each paper, one digit for each agent, which is her score as its reviewer. A dummy paper has None."""
    trades: tuple[str, ...]
    """The partial assignment after each trade: a word for each paper, made of its reviewers, or - if it has none."""
    inside: str = ""
    """The members of W, if the run needed the repair."""
    s: str = ""
    repairs: tuple[str, ...] = ()
    """The partial assignment after each repair."""

    @property
    def agents(self) -> str:
        return ascii_lowercase[: max(len(row) for row in self.scores if row)]

    @property
    def m_star(self) -> int:
        return len(self.scores) // len(self.agents)


# Between them the runs have ties, dummies, an agent with no paper, a limit with room to spare, and three values of k_p.
RUNS = (
    RecordedRun(
        k_p=2,
        k_a=3,
        scores=("0131", "2012", "2203", None),
        trades=("c - d a", "bc a d a", "bc ad d ab", "bc ad ad ab"),
    ),
    RecordedRun(
        k_p=2,
        k_a=4,
        scores=("0312", "0312", "3013", "1022", "3102", "1301", "2210", None),
        trades=(
            "b - a - - - - -",
            "bd - a - - - a -",
            "bd - ad - - - ab -",
            "bd b ad c a - ab -",
            "bd bd ad c a - ab a",
            "bd bd ad cd a - ab ab",
        ),
        inside="bcd",
        s="b",
        repairs=("bd bd ad cd ab - ac ab", "bd bd cd cd ab a ac ab", "bd bd cd cd ab ab ac ac"),
    ),
    RecordedRun(
        k_p=3,
        k_a=3,
        scores=("045123", "103545", "230354", "545014", "244203", "531450"),
        trades=("c d e a b -", "bc df e a b a", "bc df ef a bc ae", "bc def bef ac bcf ade"),
        inside="abcd",
        s="b",
        repairs=("bcd def bef ac bcf ade", "bcd def aef abc bcf ade"),
    ),
    RecordedRun(
        k_p=1,
        k_a=2,
        scores=("011", "022", "201", None, "210", "220"),
        trades=("b - a - - -", "b b a a - -"),
        inside="ac",
        s="a",
        repairs=("c b a a b -", "c c a a b b"),
    ),
)
