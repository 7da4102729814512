"""A user's program, which gets hold of a real object of each kind that the library returns."""

import runpy

import hypothesis

import cobra
import verify
import verify.strategies

# The classes of these objects are not exported, so only these members are promised: those that the docs name, and
# those that the docs' JSON has for the same object. Every public member of any other object below is promised. That
# includes `Instance.view`, for which the docs refer to the class itself.
DOCUMENTED = {
    "Counterexample.runs[]": ["instance", "assignment", "choices"],
    "Hunt.coverage": [
        *("instances", "runs", "features", "largest", "leads", "declined", "undecided"),
        *("why_declined", "why_undecided", "partly_declined"),
    ],
    "Hunt.coverage.largest": ["agents", "papers_each", "reviews", "max_load"],
    "Proof.obligations[]": ["name", "answer"],
    "Properties.cells[]": [
        *("algorithm", "claim", "verdict", "counterexample", "minimal", "path", "scopes", "instances", "declined"),
    ],
    "Replays.results[]": ["status", "path", "as_expected", "message", "known", "counterexample"],
    "Experiment.algorithms[]": [
        *("algorithm", "runs", "usw", "esw", "unbounded", "alpha_star", "cv_pr", "largest_coalition"),
        *("coalition_bounds", "whole", "failed", "declined", "timed_out", "alpha_undecided"),
    ],
    "Experiment.algorithms[].cv_pr": ["mean", "error", "runs", "low", "high"],
    "check_axioms()": ["verdict", "extension", "scope", "within_possible", "to_dict"],
    "check_axioms()[]": ["name", "verdict", "cases", "explanation", "instance", "unanswered"],
    "the profile cobra-quick": ["max_examples"],
    "the profile cobra-deep": ["max_examples"],
    "verify": ["__version__"],
}


def objects():
    """Return the objects by name. The working folder must hold these inputs."""
    plugins = runpy.run_path("plugins.py")
    three = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 1}
    conference = verify.load("conference.json")
    instance = cobra.Instance.from_matrix([[0, 1], [1, 0]], authors=[[1, 0], [0, 1]], reviews=1, max_load=1)
    assigned = verify.assign(conference, "tpms")
    hunt = verify.hunt("planted-no-repair", **three, store="found")
    unequal = verify.exhaust(
        plugins["first_free"], claim="anonymous", agents=3, papers_each=[1, 1, 0], reviews=1, max_load=2
    )
    proof = verify.prove("cobra-printed")
    properties = verify.properties(algorithms=["cobra"], claims=[plugins["false_claim"]], store="found")
    replays = verify.replay(hunt.path)
    experiment = verify.experiment(verify.load(generate=12), algorithms=["cobra"], sample=6, runs=2)
    axioms = verify.check_axioms(plugins["always_gains"])
    try:
        verify.assign(conference, plugins["nobody"])
    except verify.NoAssignmentError as error:
        no_assignment = error
    return {
        "Instance": instance,
        "Instance.view": instance.view,
        "Paper": instance.papers[0],
        "Conference": conference,
        "Assigned": assigned,
        "NoAssignmentError": no_assignment,
        "Verdict": verify.check(conference, assigned, store="found"),
        "Measures": verify.measure(conference, assigned, store="found"),
        "Conformance": verify.conform(conference),
        "Hunt": hunt,
        "Hunt.coverage": hunt.coverage,
        "Hunt.coverage.largest": hunt.coverage.largest,
        "Exhaustion": verify.exhaust("planted-no-repair", **three, count=True, store="found"),
        "Counterexample": unequal.counterexample,
        "Counterexample.runs[]": unequal.counterexample.runs[0],
        "Proof": proof,
        "Proof.obligations[]": proof.obligations[0],
        "Properties": properties,
        "Properties.cells[]": properties.cells[0],
        "Replays": replays,
        "Replays.results[]": replays.results[0],
        "Experiment": experiment,
        "Experiment.algorithms[]": experiment.algorithms[0],
        "Experiment.algorithms[].cv_pr": experiment.algorithms[0].cv_pr,
        "check_axioms()": axioms,
        "check_axioms()[]": axioms[0],
        "the profile cobra-quick": hypothesis.settings.get_profile("cobra-quick"),
        "the profile cobra-deep": hypothesis.settings.get_profile("cobra-deep"),
        "verify": verify,
    }
