"""What `pytest verify/` adds to pytest: its options, the `examiner` fixture and the final table of results."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from cobra import InputError
from verify.algorithms.registry import resolve_algorithm
from verify.checks.extensions import EXTENSIONS
from verify.checks.user_extension import resolve_extension
from verify.claims.store import SHIPPED, stored
from verify.claims.targets import Target
from verify.suite.examiner import Examiner
from verify.suite.settings import Settings, add_options
from verify.suite.summary import PLACE, register

FILE_ORDER = (
    "test_scores",
    "test_claimed",
    "test_sampled",
    "test_hunted",
    "test_refusals",
    "test_exhaustive",
    "test_proof",
    "test_large",
    "test_lemmas",
    "test_printed",
    "test_core_optimal",
)
"""The order in which the test files run; any others follow.

The tests that scores are read correctly come first, because every other test relies on that. The quick searches are
next, so that `pytest -x` reaches a failure early.
"""
HUNG = pytest.StashKey[bool]()
"""Set once a test has found that the algorithm hangs, so that the remaining tests are skipped."""


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    # If cobra-verify's pytest plug-in is installed, it adds these options itself, later.
    if not pluginmanager.has_plugin("cobra-verify"):
        add_options(parser)


def pytest_configure(config: pytest.Config) -> None:
    """Stop with exit status 2 if --algorithm, --extension or --claim cannot be loaded, and set up the final report."""
    config.addinivalue_line("markers", "built_in: about the project's own algorithms; left out under --algorithm")
    try:
        settings = Settings.of(config)
        resolve_algorithm(settings.algorithm)
        resolve_extension(settings.extension)
        for claim in settings.claims:
            with Target(settings.algorithm, settings.extension, claim).open():
                pass
    except InputError as error:
        pytest.exit(f"error: {error}", returncode=2)
    register(config)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Repeat a test for each value of a parameter that it declares, such as `claim` or `stored_file`.

    The values are the claims to check, the stored counterexamples, or the rules for when an author gains.
    """
    settings = Settings.of(metafunc.config)
    if "extension" in metafunc.fixturenames:
        metafunc.parametrize("extension", [settings.extension] if settings.extension else list(EXTENSIONS))
    if "claim" in metafunc.fixturenames:
        metafunc.parametrize("claim", settings.claims)
    if "claim_about_runs" in metafunc.fixturenames:
        metafunc.parametrize("claim_about_runs", _claims_with_a_default_run(settings))
    if "stored_file" in metafunc.fixturenames:
        files = stored(folder for folder in dict.fromkeys((SHIPPED, settings.store)) if folder.is_dir())
        metafunc.parametrize("stored_file", files, ids=lambda path: Path(path).stem)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Put cobra-verify's tests in order, and deselect those that the options make irrelevant."""
    here = Path(__file__).parent
    ours = [item for item in items if here in item.path.parents]
    ranks = {name: rank for rank, name in enumerate(FILE_ORDER)}
    ordered = iter(sorted(ours, key=lambda item: ranks.get(item.path.stem, len(ranks))))
    items[:] = [next(ordered) if here in item.path.parents else item for item in items]
    for place, item in enumerate(item for item in items if here in item.path.parents):
        # The final table of results keeps this order even if xdist runs the tests in another.
        item.user_properties.append((PLACE, place))
    if left_out := [item for item in ours if not _is_wanted(item, Settings.of(config))]:
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


def _claims_with_a_default_run(settings: Settings) -> list[str]:
    """Return the claims given with --claim that are checked a second time, with the algorithm's own tie-breaks.

    These are the claims that compare several runs, such as that no author gains by misreporting her rankings.
    """
    return [claim for claim in settings.claims if Target(settings.algorithm, claim=claim).default_run()]


def _is_wanted(item: pytest.Item, settings: Settings) -> bool:
    """Whether a test should run: --claim selects those claims' tests, and --algorithm drops tests of our code."""
    if "claim_about_runs" in getattr(item, "fixturenames", ()):
        return bool(_claims_with_a_default_run(settings))
    if settings.claims:
        return item.path.stem in ("test_claimed", "test_stored")
    applies = settings.algorithm == "cobra" or not item.get_closest_marker("built_in")
    return applies and item.path.stem != "test_claimed"


@pytest.fixture
def examiner(request: pytest.FixtureRequest) -> Iterator[Examiner]:
    """Give a test the `Examiner` that runs its searches. Skip the test if an earlier one found a hang."""
    examiner = Examiner(Settings.of(request.config), request.node.user_properties)
    if HUNG in request.config.stash:
        pytest.skip("not run: an earlier claim found a hang, and this claim would wait for the same time-out")
    yield examiner
    if examiner.met_a_hang:
        request.config.stash[HUNG] = True
