"""Every public name has a docstring that is enough to use it, and the examples in those docstrings run."""

import doctest
import inspect
import re
import shutil
from functools import cached_property
from typing import Protocol

import pytest

import cobra
import verify
from tests.samples import ROOT
from verify import strategies
from verify.support.display import refuse_change

NAMES = {
    f"{module.__name__}.{name}": value
    for module in (cobra, verify, strategies)
    for name in module.__all__
    # This leaves out the type aliases and the Hypothesis settings, which have no docstring of their own.
    if inspect.isfunction(value := getattr(module, name)) or inspect.isclass(value)
}


def methods_of(cls):
    """Yield the name and function of each public method that this project, and not Python, gives the class."""
    for name, member in inspect.getmembers(cls, inspect.isroutine):
        if name.startswith("_") or member is refuse_change or isinstance(member, cached_property):
            continue
        if (getattr(member, "__module__", None) or "").partition(".")[0] in ("cobra", "verify"):
            yield name, member


METHODS = {
    f"{owner}.{name}": method
    for owner, cls in NAMES.items()
    if inspect.isclass(cls)
    for name, method in methods_of(cls)
}


def undocumented_parameters(function, docstring):
    """Return the public parameters that have no line of the form `name: meaning` in the docstring."""
    names = [name for name in inspect.signature(function).parameters if name != "self" and not name.startswith("_")]
    return [name for name in names if not re.search(rf"^ *\**{name}: +\S", docstring, flags=re.MULTILINE)]


def test_a_parameter_that_is_only_mentioned_is_not_documented():
    docstring = "Takes `seed`.\n\nParameters:\n    hash_seed: The seed: a number.\n    jobs:\n"
    assert undocumented_parameters(lambda seed, hash_seed, jobs, _private: None, docstring) == ["seed", "jobs"]


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_documents_its_parameters_its_result_and_an_example(name):
    value = NAMES[name]
    docstring = value.__doc__ or ""
    assert ">>> " in docstring.partition("Example:")[2]
    if inspect.isfunction(value):
        assert re.search(r"^ *Returns:\s+\S", docstring, flags=re.MULTILINE)
        assert undocumented_parameters(value, docstring) == []
    elif Protocol in value.__bases__:
        assert undocumented_parameters(value.__call__, f"{docstring}\n{value.__call__.__doc__}") == []
    elif not issubclass(value, BaseException):
        # A class need not repeat the fields that it inherits from another public class.
        inherited = "\n".join(base.__doc__ or "" for base in value.__mro__ if base in NAMES.values())
        assert undocumented_parameters(value, inherited) == []


@pytest.mark.parametrize("name", METHODS)
def test_a_public_method_documents_its_parameters(name):
    docstring = inspect.getdoc(METHODS[name])
    assert docstring
    assert undocumented_parameters(METHODS[name], docstring) == []


# An alias or an inherited method has the same docstring as the original, whose example need run only once.
EXAMPLES = {
    value.__doc__: name for name, value in reversed((NAMES | METHODS).items()) if ">>>" in (value.__doc__ or "")
}


@pytest.mark.parametrize("docstring", EXAMPLES, ids=EXAMPLES.values())
def test_the_example_runs(docstring, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(docstring, {"__name__": "__main__"}, EXAMPLES[docstring], None, 0)
    report = []
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    assert (result.failed, result.attempted > 0) == (0, True), "".join(report)
