"""The options of `pytest verify/`.

With `--pyargs verify`, pytest reads the command line before it finds our conftest, so this module is
also a pytest plug-in. It adds nothing to other runs, where the names could clash with a user's own.
"""

import pytest


def add_options(parser: pytest.Parser) -> None:
    group = parser.getgroup("cobra-verify")
    if group.options:
        return
    group.addoption("--algorithm", help="check this algorithm, not cobra: a name, module:function or path.py:function")
    group.addoption("--extension", help="check this extension, not the six built in; named the same way")
    group.addoption("--store", help="the folder of counterexamples to replay and add to")
    group.addoption("--deep", action="store_true", help="many more examples, and the large exhaustive scopes")


def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> None:
    if "--pyargs" in args and any(argument.partition(".")[0] == "verify" for argument in args):
        add_options(parser)
