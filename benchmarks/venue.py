"""Time `assign` and `check` on the files of a venue of NeurIPS's size, against pandas and a minimum-cost flow."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.timing import Targets

COMMAND = [sys.executable, "-c", "from verify.cli.start import start; start()"]
OURSELVES = [sys.executable, "-m", "benchmarks.venue"]
REVIEWS = 3


@dataclass(frozen=True)
class Cost:
    """The processor time and peak memory of one command, and what the command printed."""

    seconds: float
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def cost_of(command: list[str]) -> Cost:
    """Run a command in its own process, and measure its processor time and peak memory, start-up included."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise SystemExit(f"failed: {' '.join(command)}")
    return Cost(
        usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output
    )


def write_files(papers: int, folder: Path) -> None:
    """Generate a venue with this many papers, and write its scores, authors and conflicts as CSV files."""
    import pandas as pd

    import verify

    venue = verify.load(generate=papers, venue=True)
    rows, columns, scores = venue.view.entries()
    titles, names = pd.Series([paper.id for paper in venue.papers]), pd.Series(venue.agents)
    table = {"paper": titles[rows].to_numpy(), "reviewer": names[columns].to_numpy(), "score": scores}
    pd.DataFrame(table).to_csv(folder / "scores.csv", index=False)
    for role, title in (("authors", "author"), ("conflicts", "reviewer")):
        pairs = [(paper.id, name) for paper in venue.papers for name in getattr(paper, role)]
        pd.DataFrame(pairs, columns=["paper", title]).to_csv(folder / f"{role}.csv", index=False)


def baseline(folder: Path, max_load: int) -> float:
    """Return the greatest total score on the listed pairs that are not barred, using only pandas and OR-Tools."""
    import numpy as np
    import pandas as pd
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    table = pd.read_csv(folder / "scores.csv")
    (rows, papers), (columns, agents) = pd.factorize(table["paper"]), pd.factorize(table["reviewer"])
    barred = np.concatenate([pd.read_csv(folder / f"{role}.csv").to_numpy() for role in ("authors", "conflicts")])
    at = papers.get_indexer(barred[:, 0]), agents.get_indexer(barred[:, 1])
    kept = ~np.isin(rows * len(agents) + columns, (at[0] * len(agents) + at[1])[at[1] >= 0])
    costs, sink = -np.round(table["score"].to_numpy()[kept] * 1e4).astype(np.int64), len(papers) + len(agents)
    flow, each = SimpleMinCostFlow(), np.arange(len(papers), sink)
    flow.add_arcs_with_capacity_and_unit_cost(rows[kept], len(papers) + columns[kept], np.ones_like(costs), costs)
    flow.add_arcs_with_capacity_and_unit_cost(each, 0 * each + sink, 0 * each + max_load, 0 * each)
    flow.set_nodes_supplies(np.arange(len(papers)), np.full(len(papers), REVIEWS))
    flow.set_node_supply(sink, -REVIEWS * len(papers))
    if flow.solve() != flow.OPTIMAL:
        raise SystemExit(2)
    return float(-flow.optimal_cost() / 1e4)


def ours(folder: Path, max_load: int) -> tuple[Cost, Cost, float]:
    """Return the costs of our `assign` and `check` on the venue's files, and the mean score of a paper."""
    files = [f"--{role}={folder}/{role}.csv" for role in ("scores", "authors", "conflicts")]
    given, held = [*files, f"--reviews={REVIEWS}", f"--max-load={max_load}"], f"{folder}/assignment.json"
    assign = cost_of([*COMMAND, "assign", *given, "--algorithm=tpms", "-o", held])
    check = cost_of([*COMMAND, "check", *given, "--assignment", held, "--json"])
    usw = json.loads(cost_of([*COMMAND, "measure", *given, "--assignment", held, "--only=usw", "--json"]).output)["usw"]
    return assign, check, usw


def compare(targets: Targets, papers: int, loads: list[int]) -> None:
    """Compare our commands with the baseline, and with themselves on a tenth of the papers, at each load limit."""
    with tempfile.TemporaryDirectory() as large, tempfile.TemporaryDirectory() as small:
        for size, folder in ((papers, large), (papers // 10, small)):
            cost_of([*OURSELVES, str(size), "--write", folder])  # a child inherits its parent's peak memory
        for load in loads:
            base = cost_of([*OURSELVES, "--baseline", large, "--max-load", str(load)])
            (assign, check, usw), tenth = ours(Path(large), load), ours(Path(small), load)
            verdict = json.loads(check.output)
            print(f"{papers:,} papers, load {load}: baseline {base}; tpms {assign}; check {check}")
            members, leaving = (len(verdict[key] or ()) for key in ("coalition", "deviation"))
            print(f"  {verdict['verdict']}, by {members} members with {leaving} papers")
            print(f"  a tenth of the papers: tpms {tenth[0]}; check {tenth[1]}")
            targets.expect("total / the baseline's", round(usw * papers / float(base.output), 12), least=1)
            for name, cost, less, most in (("tpms", assign, tenth[0], 3), ("check", check, tenth[1], 5)):
                targets.expect(f"{name}: time / baseline", cost.seconds / base.seconds, most=most)
                targets.expect(f"{name}: gigabytes", cost.gigabytes, most=3)
                targets.expect(f"{name}: time / time at a tenth", cost.seconds / less.seconds, most=15)
                targets.expect(f"{name}: memory / memory at a tenth", cost.gigabytes / less.gigabytes, most=15)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.venue", description=__doc__)
    parser.add_argument("papers", type=int, nargs="?", default=21_575)
    parser.add_argument("--max-load", type=int, nargs="+", default=[6, 4])
    parser.add_argument("--write", type=Path, metavar="DIR", help="only write the venue's files")
    parser.add_argument("--baseline", type=Path, metavar="DIR", help="only run the baseline on those files")
    options, targets = parser.parse_args(), Targets()
    if options.write:
        write_files(options.papers, options.write)
    elif options.baseline:
        print(baseline(options.baseline, options.max_load[0]))
    else:
        compare(targets, options.papers, options.max_load)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
