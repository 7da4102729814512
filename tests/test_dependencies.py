"""This project is under the MIT licence, so nothing that it installs may be under the GPL or the AGPL."""

import re
import tomllib
from importlib.metadata import PackageNotFoundError, metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.samples import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
GPL = re.compile(r"\bA?GPL|GNU (Affero )?General Public", re.IGNORECASE)


def installed(requirements):
    """Return the metadata, by name, of the installed packages that these requirements bring in, at any depth."""
    found, seen, waiting = {}, set(), [(text, "") for text in requirements]
    while waiting:
        text, extra = waiting.pop()
        wanted = Requirement(text)
        name = canonicalize_name(wanted.name)
        if name == PROJECT["name"] or (wanted.marker and not wanted.marker.evaluate({"extra": extra})):
            continue
        try:
            found[name] = metadata(name)
        except PackageNotFoundError:
            continue
        for own_extra in {"", *wanted.extras}:
            if (name, own_extra) not in seen:
                seen.add((name, own_extra))
                waiting += [(needed, own_extra) for needed in found[name].get_all("Requires-Dist", [])]
    return found


def is_gpl(package):
    """Return whether a package declares the GPL or the AGPL as its own licence.

    Only the title of a full licence text counts, because the rest may quote the licences of bundled parts.
    """
    classifiers = [line for line in package.get_all("Classifier", []) if line.startswith("License ::")]
    title = package.get("License", "").strip().partition("\n")[0]
    # The GCC runtime, which numerical libraries bundle, has an exception that lets any program use it.
    expression = re.sub(r"GPL\S+ WITH GCC-exception\S+", "", package.get("License-Expression", ""))
    return any(GPL.search(text) for text in [expression, title, *classifiers])


def gpl_among(requirements):
    return sorted(name for name, package in installed(requirements).items() if is_gpl(package))


def test_no_dependency_is_under_the_gpl():
    optional = [text for extra in PROJECT["optional-dependencies"].values() for text in extra]
    assert gpl_among(PROJECT["dependencies"] + optional) == []


def test_the_check_reaches_every_dependency_and_theirs():
    direct = {canonicalize_name(Requirement(text).name) for text in PROJECT["dependencies"]}
    assert installed(PROJECT["dependencies"]).keys() >= direct | {"pluggy", "protobuf"}


@pytest.mark.parametrize(
    ("declaration", "is_refused"),
    [
        ("License-Expression: GPL-3.0-or-later", True),
        ("License-Expression: MIT AND AGPL-3.0-only", True),
        ("License: GPLv3", True),
        ("License: GNU GENERAL PUBLIC LICENSE\n        Version 3, 29 June 2007", True),
        ("Classifier: License :: OSI Approved :: GNU Affero General Public License v3", True),
        ("License-Expression: MIT", False),
        ("License-Expression: BSD-3-Clause AND GPL-3.0-or-later WITH GCC-exception-3.1", False),
        ("Classifier: License :: OSI Approved :: GNU Lesser General Public License v3 (LGPLv3)", False),
        ("License: BSD 3-Clause License\n        A bundled part is under the GNU General Public License.", False),
    ],
)
def test_a_planted_licence_is_found_behind_an_extra_of_a_dependency(tmp_path, monkeypatch, declaration, is_refused):
    packages = {"outer": "Requires-Dist: middle[more]", "middle": 'Requires-Dist: inner; extra == "more"'}
    for name, lines in (packages | {"inner": declaration}).items():
        (tmp_path / f"{name}-1.dist-info").mkdir()
        (tmp_path / f"{name}-1.dist-info" / "METADATA").write_text(f"Name: {name}\nVersion: 1\n{lines}\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert gpl_among(["outer"]) == (["inner"] if is_refused else [])
    assert gpl_among(["middle"]) == []
