"""Time the check of TPMS under the example extensions in examples/extensions.py, on 100-paper samples of ICLR 2018.

Usage: python -m benchmarks.extensions [DATA [SAMPLES]], where DATA holds iclr2018/iclr2018.npz.
"""

import sys
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median

import verify
from benchmarks.timing import Targets, timed
from verify.api.experiment_runs import sampled

SECONDS = 60


def main(data: Path, samples: int) -> int:
    iclr = verify.load(data / "iclr2018" / "iclr2018.npz", reviews=3, max_load=3, single_author=True, floor_scores=True)
    targets, cases = Targets(), [sampled(iclr, 100, f"0/{run}") for run in range(samples)]
    for name in ("best", "worst", "threshold"):
        extension = f"{Path(__file__).parents[1] / 'examples' / 'extensions.py'}:{name}"
        check = partial(verify.check, algorithm="tpms", extension=extension, time_limit=SECONDS)
        times, verdicts = zip(*(timed(partial(check, case)) for case in cases), strict=True)
        counts = Counter(verdict.verdict for verdict in verdicts)
        print(f"{name}: {dict(counts)}; median {median(times):.1f} s, slowest {max(times):.1f} s")
        targets.expect(f"samples undecided after {SECONDS} s", counts["undecided"], most=0)
    return targets.status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "../shared/data"), int(sys.argv[2]) if sys.argv[2:] else 20))
