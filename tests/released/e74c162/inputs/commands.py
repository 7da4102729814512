"""The command lines that record.py runs. Each runs beside these inputs, with the counterexamples in `stored/`."""

COMMANDS = [
    *("assign", "check", "measure", "hunt", "exhaust", "prove"),
    *("conform", "properties", "replay", "experiment", "convert", "axioms"),
]
THREE = "--agents 3 --papers-each 1 --reviews 1 --max-load 1 --jobs 1"
EXPERIMENT = "experiment --generate 12 --sample 6 --runs 2 --jobs 1"
WITH_OTHER_RUNS = (
    "exhaust --algorithm plugins.py:first_free --claim anonymous"
    " --agents 3 --papers-each 1,1,0 --reviews 1 --max-load 2 --jobs 1"
)

# The exit status and the JSON of each of these lines are recorded. They reach each command's kinds of outcome.
RUNS = [
    "assign conference.json",
    "assign conference.json --algorithm plugins.py:nobody",
    "assign empty.json --algorithm core-optimal",
    "assign empty.json --algorithm core-optimal --time-limit 0",
    "assign missing.json",
    "check conference.json --algorithm cobra --confirm",
    "check conference.json --algorithm cobra --backend cpsat --confirm",
    "check conference.json --algorithm tpms --store found --report report.html",
    "check conference.json --algorithm tpms --time-limit 0",
    "check conference.json --assignment invalid.json",
    "check conference.json --algorithm boa",
    "measure conference.json --algorithm tpms --store found",
    "measure conference.json --algorithm tpms --time-limit 0",
    "measure conference.json --assignment invalid.json",
    "measure conference.json --algorithm tpms --only nothing",
    "hunt --instances 5 --jobs 1",
    f"hunt {THREE} --algorithm planted-no-repair",
    f"hunt {THREE} --algorithm plugins.py:declining --instances 2",
    f"hunt {THREE} --claim plugins.py:interrupted_claim",
    "hunt --claim nothing",
    f"exhaust {THREE}",
    f"exhaust {THREE} --algorithm planted-no-repair --count",
    WITH_OTHER_RUNS,
    f"exhaust {THREE} --algorithm plugins.py:declining",
    f"exhaust {THREE} --time-limit 0",
    f"exhaust {THREE} --claim plugins.py:interrupted_claim",
    "exhaust",
    "prove",
    "prove --algorithm cobra-printed",
    "prove --algorithm tpms",
    "conform conference.json",
    "conform gap.json --algorithm cobra-printed --store found",
    "conform missing.json",
    "properties --algorithm cobra --claim plugins.py:false_claim --jobs 1",
    "properties --algorithm cobra --claim valid --seconds 0.05 --jobs 1",
    "properties --seconds 0",
    "replay stored",
    "replay fixed.json",
    "replay passes.json --algorithm plugins.py:shuffled",
    "replay false.json",
    "replay unchecked.json",
    "replay missing.json",
    f"{EXPERIMENT} --algorithms cobra,tpms",
    f"{EXPERIMENT} --algorithms planted-load-off-by-one --store found",
    f"{EXPERIMENT} --algorithms plugins.py:declining",
    f"{EXPERIMENT} --algorithms boa",
    "convert general.json",
    "convert missing.json",
    "axioms --extension lexicographic",
    "axioms --extension plugins.py:always_gains",
    "axioms --extension plugins.py:one_paper_only",
    "axioms --extension nothing",
]

ALGORITHMS = [
    *("cobra", "cobra-printed", "tpms", "pr4a", "pr4a-first-round", "core-optimal", "patch-outsider", "patch-worst"),
    *("planted-no-repair", "planted-no-rule", "planted-earliest-l", "planted-s-loses-insiders", "planted-s-frozen"),
    *("planted-s-takes-outsiders", "planted-load-off-by-one", "planted-head-start", "planted-one-ranking"),
    "planted-misreads-d",
]
CLAIM_NAMES = [
    *("core", "valid", "conformance", "non-empty-core", "lemma-2-equality", "lemma-2-inequality", "lemma-3", "lemma-4"),
    *("proposition-1", "only-w-blocks", "pareto", "ef1", "strategyproof", "anonymous", "strict-core", "1.5-core"),
    "2-core",
]
EXTENSIONS = ["additive", "additive-total", "lexicographic", "leximin", "possible", "necessary"]
EXPORT_FORMATS = ["json", "openreview", "hotcrp", "easychair", "cmt", "softconf", "csv"]
DEPARTURES = ["conflicts", "co-authors", "extra-papers", "unequal-loads", "all"]
TWO = "--agents 2 --papers-each 1 --reviews 1 --max-load 1 --jobs 1"
READERS = [
    "assign",
    "check --algorithm cobra",
    "measure --algorithm cobra --only usw",
    "conform",
    "experiment --algorithms cobra --runs 1 --no-whole --jobs 1",
    "convert",
]
WAYS_TO_READ = [
    "--scores scores.npz --mask authors --first-column papers --ones forced --decimal point --bar unscored,zero",
    "--scores scores.npz --mask conflicts --authors authors.csv --first-column reviewers --ones conflicts"
    " --decimal comma --bar coauthors,unconfirmed",
]

# Each of these lines must be accepted. Together they give every word that a flag allows.
CHOICES = [
    *(f"assign conference.json --algorithm {name}" for name in ALGORITHMS),
    *(f"assign numbered.json --format {name}" for name in EXPORT_FORMATS),
    *(f"check conference.json --algorithm cobra --extension {name}" for name in EXTENSIONS),
    *(f"check conference.json --algorithm cobra --backend {name}" for name in ("auto", "brute", "cpsat", "z3")),
    "measure conference.json --algorithm cobra --only usw,esw,alpha,largest_coalition",
    *(f"exhaust {TWO} --algorithm cobra-printed --claim {name}" for name in CLAIM_NAMES),
    *(f"exhaust {TWO} --method {name}" for name in ("auto", "on-demand", "symmetry", "naive")),
    *(f"exhaust {TWO} --algorithm tpms --claim valid --allow {name}" for name in DEPARTURES),
    *(f"hunt --instances 1 --agents 3 --jobs 1 --algorithm tpms --claim valid --allow {name}" for name in DEPARTURES),
    *(f"conform conference.json --algorithm {name}" for name in ("cobra", "cobra-printed")),
    *(f"replay fixed.json --table {name}" for name in ("markdown", "latex")),
    *(f"properties --algorithm cobra --claim valid --seconds 0.01 --jobs 1 --table {n}" for n in ("markdown", "latex")),
    *(f"{reader} {way} --reviews 1 --max-load 1" for reader in READERS for way in WAYS_TO_READ),
]

# These lines write the stored files. Each line for a counterexample must find just one.
INSTANCES = {
    "dense.json": "convert conference.json",
    "sparse.json": "convert few-scores.json",
    "rankings.json": "convert gap.json",
    "general.json": "convert general.json",
}
COUNTEREXAMPLES = [
    "check conference.json --algorithm tpms",
    f"exhaust {THREE} --algorithm planted-no-repair",
    f"hunt {THREE} --algorithm plugins.py:shuffled",
    WITH_OTHER_RUNS,
    "exhaust --agents 4 --papers-each 2,2,0,0 --reviews 1 --max-load 1 --jobs 1 --allow extra-papers"
    " --claim non-empty-core",
    "properties --algorithm cobra --claim pareto --jobs 1",
]
CHECKPOINTS = {"exhaust.checkpoint": f"exhaust {THREE}", "experiment.checkpoint": f"{EXPERIMENT} --algorithms cobra"}

# These options of `pytest verify/` give a closing table with an exact scope, a sample and a counterexample.
CLAIMS = "--claim plugins.py:false_claim --cobra-store found --hypothesis-seed 1 -k 'not stored'"

# The docs say that the JSON schemas are installed at these places in the package `verify`.
SCHEMAS = {"instance": "files/schemas/instance.json", "counterexample": "files/schemas/counterexample.json"}
