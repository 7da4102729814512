"""What `pytest verify/` adds to pytest: its options, the `bench` fixture and the closing table."""

from pathlib import Path

import pytest

from cobra import InputError
from verify.algorithms.registry import resolve_algorithm
from verify.checks.extensions import EXTENSIONS
from verify.checks.user_extension import resolve_extension
from verify.claims.bench import COLUMNS, ROW, Bench, Settings
from verify.claims.options import add_options
from verify.files.store import stored
from verify.report.tables import Table


def pytest_addoption(parser: pytest.Parser) -> None:
    add_options(parser)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "built_in: about the project's own algorithms; left out under --algorithm")
    settings = Settings.of(config)
    try:
        resolve_algorithm(settings.algorithm)
        resolve_extension(settings.extension)
    except InputError as error:
        pytest.exit(f"error: {error}", returncode=2)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    settings = Settings.of(metafunc.config)
    if "extension" in metafunc.fixturenames:
        metafunc.parametrize("extension", [settings.extension] if settings.extension else list(EXTENSIONS))
    if "stored_file" in metafunc.fixturenames:
        files = stored(folder for folder in dict.fromkeys((settings.shipped, settings.store)) if folder.is_dir())
        metafunc.parametrize("stored_file", files, ids=lambda path: Path(path).stem)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if Settings.of(config).algorithm != "cobra":
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("built_in")])
        items[:] = [item for item in items if not item.get_closest_marker("built_in")]


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Bench:
    return Bench(Settings.of(request.config), request.node.user_properties)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    reports = [report for kind in ("passed", "failed", "skipped") for report in terminalreporter.stats.get(kind, ())]
    rows = []
    for report in sorted(reports, key=lambda report: getattr(report, "start", 0)):
        own = [value for key, value in getattr(report, "user_properties", ()) if key == ROW]
        rows += own
        if report.failed and not own and "claims" in getattr(report, "keywords", ()):
            rows.append([report.head_line, "", "", "", "FAILED"])
    if rows:
        terminalreporter.section("claims")
        terminalreporter.write_line(Table(COLUMNS, rows).text(150))
