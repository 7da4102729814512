"""`cobra-verify experiment`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from verify.cli.inputs import Inputs
from verify.cli.options import AsJson, Jobs
from verify.cli.output import OK, UNDECIDED, Progress, result
from verify.experiments import plot as plotting
from verify.experiments.runs import ALGORITHMS, run_experiment
from verify.experiments.summary import TITLES, runs_table, summarise, tables
from verify.files.disk import require_writable, write_atomically
from verify.runtime.processes import cores

PAPERS_SAMPLE = 100


def experiment(
    inputs: Inputs,
    sample: Annotated[int | None, Option(help="Papers in each sample. The default is 100, or all if fewer.")] = None,
    runs: Annotated[int, Option(min=1, max=100_000, help="How many samples.")] = 100,
    algorithms: Annotated[str, Option(metavar="NAME,...", help="What to compare.")] = ",".join(ALGORITHMS),
    seed: Annotated[int, Option(help="The same seed gives the same samples.")] = 0,
    time_limit: Annotated[float, Option(min=0, max=1e9, metavar="SECONDS", help="For measuring one assignment.")] = 10,
    whole: Annotated[bool, Option(help="Also give welfare without subsampling.")] = True,
    jobs: Jobs = None,
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="Keep progress here, and resume from it.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="DIR", help="Write CSV and LaTeX here.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Plot welfare against core violation.")] = None,
    as_json: AsJson = False,
) -> int:
    """Compare algorithms as the paper does, on the conference reduced to single authors."""
    if plot:
        plotting.require_plottable(plot)
        require_writable(plot)
    if output:
        require_writable(output / "runs.csv")
    instance = inputs.load(for_experiment=True).instance
    size = min(PAPERS_SAMPLE, len(instance.papers)) if sample is None else sample
    with Progress() as progress:
        results = run_experiment(
            instance,
            list(dict.fromkeys(name.strip() for name in algorithms.split(","))),
            sample=size,
            runs=runs,
            seed=seed,
            time_limit=time_limit,
            whole=whole,
            jobs=jobs or cores(),
            checkpoint=checkpoint,
            progress=progress,
        )
    summaries = summarise(results)
    made = tables(summaries)
    title = f"{runs} samples of {size} from {len(instance.papers):,} papers"
    if output:
        for name, table in (made | {"runs": runs_table(results)}).items():
            write_atomically(output / f"{name}.csv", table.csv())
        write_atomically(output / "tables.tex", "\n".join(f"% {TITLES[n]}\n{t.latex()}\n" for n, t in made.items()))
    if plot:
        write_atomically(plot, plotting.plot(summaries, title, plot.suffix))
    data = {
        "papers": len(instance.papers),
        "sample": size,
        "runs": runs,
        "algorithms": [s.to_dict() for s in summaries],
    }
    parts = [f"{title}, k_p = {instance.reviews_per_paper}, k_a = {instance.max_load}"]
    result(data, "\n\n".join(parts + [f"{TITLES[n]}\n\n{t.text()}" for n, t in made.items()]), as_json=as_json)
    return OK if any(summary.cv_pr.runs for summary in summaries) else UNDECIDED
