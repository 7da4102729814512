"""The examples in the docs work, and the docs' links lead to files that exist.

Each console or pycon block is run. A Python block that starts with a file's name is first written to that file.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.samples import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("counterexamples/*.md")]
COSTLIEST = ("tutorial", "beyond", "proof", "exhaust")
CONSOLE_PAGES = [
    pytest.param(page, id=page.stem, marks=[pytest.mark.slow] if page.stem in COSTLIEST else [])
    for page in PAGES
    if "```console" in page.read_text()
]


def run_example(command, cli):
    """Run a command from the docs, and return its exit status and everything that it printed.

    A plain `cobra-verify` command runs in this process, which saves starting Python. Any other needs a shell.
    """
    if re.fullmatch(r"cobra-verify [\w ./,=@-]+(# exits 1)?", command):
        ran = cli("", *shlex.split(command, comments=True)[1:])
        return ran.status, ran.out + ran.err
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    ran = subprocess.run(command, shell=True, env=env, capture_output=True, text=True)
    return ran.returncode, ran.stdout + ran.stderr


@pytest.mark.parametrize("page", CONSOLE_PAGES)
def test_the_examples_work(page, tmp_path, cli):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), flags=re.DOTALL):
        if language == "python" and (name := re.match(r"# (\w+\.py)\n", block)):
            (tmp_path / name[1]).write_text(block)
        elif language == "console":
            for example in block.split("$ ")[1:]:
                command, *expected = example.splitlines()
                status, printed = run_example(command, cli)
                assert status == command.endswith("# exits 1"), printed
                assert [line for line in expected if line not in printed] == [], printed


@pytest.mark.parametrize("page", [page for page in PAGES if "```pycon" in page.read_text()], ids=lambda page: page.stem)
def test_the_python_examples_work(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    source = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text(), flags=re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(source, {"__name__": "__main__"}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (result.failed, result.attempted > 0) == (0, True)


def test_each_link_leads_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"]\((?!http)([^)#]+)", page.read_text())]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
