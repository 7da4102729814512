"""The pytest plug-in of cobra-verify, which adds its options and prints its closing table under xdist.

Pytest loads this plug-in for every project in the environment, where `verify` may be someone else's module. So it
stands outside that package, and imports nothing from it unless pytest is running cobra-verify's claims.
"""

import sys
from collections.abc import Generator
from importlib.util import find_spec
from pathlib import Path

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None, None, None]:
    """Add cobra-verify's options after all others, so that a project's own options keep their names."""
    yield
    named = "--pyargs" in args and any(argument.partition(".")[0] == "verify" for argument in args)
    if (named or "verify.conftest" in sys.modules) and _is_ours():
        from verify.suite.settings import add_options

        add_options(parser)


def _is_ours() -> bool:
    """Whether `import verify` would import cobra-verify's package, and not another module of that name."""
    spec = find_spec("verify")
    return bool(spec and spec.origin and (Path(spec.origin).parent / "suite" / "examiner.py").is_file())


class _Listener:
    """Registers the plug-in that prints the closing table, as soon as a test reports a row of that table.

    Under xdist the controller prints the table, but only the workers may have loaded `verify/conftest.py`.
    """

    def __init__(self, config: pytest.Config) -> None:
        self.config = config

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        ours = any(key == "cobra-verify row" for key, _ in report.user_properties)
        if ours and not self.config.pluginmanager.has_plugin("cobra-verify summary"):
            from verify.suite.summary import register

            register(self.config).pytest_runtest_logreport(report)


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(_Listener(config))
