"""Seeded properties: what is written is read back, and a damaged file is refused or read, and never a crash."""

import random
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from cobra import InputError, Instance, Paper
from tests.formats import writers
from verify.formats import text_grids
from verify.formats.assignment_files import read_assignment_file
from verify.formats.exports import export
from verify.formats.reading import read_conference
from verify.formats.source import Source
from verify.support.json_files import dumps

IDS = ["007", "7", "NA", "null", "1e3", "José", "a,b", 'say "hi"', "x;y z", "~Bo_Kim1", "di@x.org", "-1", "<b>", "TRUE"]
STYLES = [
    {},
    {"separator": ";", "encoding": "cp1252", "line_end": "\r\n"},
    {"separator": "\t", "encoding": "utf-16"},
    {"encoding": "utf-8-sig", "line_end": "\r"},
]
TEXT = {name: getattr(writers, name) for name in ("openreview", "hotcrp", "long", "wide")}
FORMATS = TEXT | {
    "long-xlsx": partial(writers.long, suffix=".xlsx"),
    "wide-xlsx": partial(writers.wide, suffix=".xlsx"),
    "npy": writers.npy,
    "npz": writers.npz,
    "cat": writers.cat,
}
quick_and_deep = pytest.mark.parametrize("rounds", [1, pytest.param(4, marks=pytest.mark.slow)])


def invented(rng, form, ids=IDS):
    agents, names = rng.sample(ids, rng.randint(2, 6)), [f"{name}!" for name in rng.sample(ids, rng.randint(1, 5))]
    if form in ("npy", "npz", "cat"):
        agents = [f"r{at}" for at in range(len(agents))]
        names = [str(at + 1) if form == "cat" else f"p{at}" for at in range(len(names))]
    papers, matrix = [], np.zeros((len(names), len(agents)))
    for row, name in enumerate(names):
        roles = rng.choices(["author", "conflict", ""], k=len(agents))
        having = {role: tuple(a for a, its in zip(agents, roles, strict=True) if its == role) for role in roles}
        papers.append(Paper(name, having.get("author", ()), rng.randint(1, 3), having.get("conflict", ())))
        for column, role in enumerate(roles):
            fine = round(rng.random(), 15 if "xlsx" in form else 20)  # openpyxl writes 16 digits at most
            values = [0, 1, 2] if form == "cat" else [0, -1, 2.5e-7, 1e22, fine]
            matrix[row, column] = 0 if form == "cat" and role == "conflict" else rng.choice(values)
    return Instance(tuple(agents), tuple(papers), matrix, 2, 3, {agent: rng.randint(0, 4) for agent in agents})


def read(files):
    return read_conference(Source(reviews=2, max_load=3, **files))


@quick_and_deep
@pytest.mark.parametrize("form", FORMATS)
def test_an_instance_is_read_back(form, rounds, tmp_path):
    for seed in range(rounds * (2 if "xlsx" in form else 10)):
        rng = random.Random(seed)
        instance = invented(rng, form)
        files = FORMATS[form](instance, tmp_path, **(rng.choice(STYLES) if form in TEXT else {}))
        assert read(files) == instance, seed
        (tmp_path / "i.json").write_text(dumps(instance.to_dict()), "utf-8")
        assert read({"path": tmp_path / "i.json"}) == instance, seed


@pytest.mark.parametrize("form", ["json", "openreview", "hotcrp", "csv"])
def test_an_assignment_is_read_back(form, tmp_path):
    for seed in range(40):
        rng = random.Random(seed)
        instance = invented(rng, "long", [*IDS, "=1+1", "@cmd"])
        assignment = {paper.id: rng.sample(instance.agents, 2) for paper in instance.papers}
        (tmp_path / "held").write_text(export(instance, assignment, form), "utf-8")
        assert read_assignment_file(tmp_path / "held", instance) == assignment, seed


def damaged(raw, rng):
    at, length = rng.randrange(len(raw)), rng.choice([0, 1, 1, 5, 40])
    insert = rng.choice([b"", b",", b'"', b"\n", b"\0", b"\xe9", b"-", b"9" * 12, b"e999", b";", rng.randbytes(length)])
    return rng.choice([raw[:at], raw[at:], *[raw[:at] + insert + raw[at + length :]] * 6])


@pytest.mark.filterwarnings("error")
@quick_and_deep
@pytest.mark.parametrize("form", FORMATS)
def test_a_damaged_conference_is_no_crash(form, rounds, tmp_path):
    rng = random.Random(form)
    for _ in range(rounds):
        files = FORMATS[form](invented(rng, form), tmp_path, **(rng.choice(STYLES) if form in TEXT else {}))
        for path in [file for file in files.values() if hasattr(file, "suffix")]:
            whole = path.read_bytes()
            for _ in range(2 if "xlsx" in form else 10):
                path.write_bytes(damaged(whole, rng))
                with suppress(InputError):
                    read(files)
            path.write_bytes(whole)


@pytest.mark.parametrize("form", ["json", "openreview", "hotcrp", "csv"])
def test_a_damaged_assignment_is_no_crash(form, tmp_path):
    rng = random.Random(form)
    instance = invented(rng, "long")
    whole = export(instance, {paper.id: list(instance.agents) for paper in instance.papers}, form).encode()
    for _ in range(150):
        (tmp_path / "held").write_bytes(damaged(whole, rng))
        with suppress(InputError):
            read_assignment_file(tmp_path / "held", instance)


def test_the_bulk_reader_gives_the_same_cells_and_lines(monkeypatch):
    def cells(raw, bulk):
        monkeypatch.setattr(text_grids, "BULK", bulk)
        grid = text_grids.read_delimited(raw, "f")
        filled = [column for column in (c.to_pylist() for c in grid.columns) if any(column)]
        return filled, grid.line(len(filled[0]) - 1)

    monkeypatch.setattr(text_grids, "SHARE", 25)
    used, bulk = [], text_grids._bulk
    monkeypatch.setattr(text_grids, "_bulk", lambda *given: used.append(bulk(*given)) or used[-1])
    odd = ["", "  ", ",,", " p , é\xa0,1", '"a,b","c""d",2', '"a\nb",c,3', 'a, "b",4', '"a" ,b,5', "a,b", "a,b,c,d"]
    for seed in range(100):
        rng = random.Random(seed)
        lines = ["A title"] + [f"p{row},007,{row}" for row in range(50)]
        for line in rng.sample(odd, 2):
            lines.insert(rng.randrange(35, 52), line)
        raw = rng.choice(["\n", "\r\n", "\r"]).join(lines).encode()
        assert cells(raw, 0) == cells(raw, 10**9), seed
    assert 30 < sum(map(bool, used)) < 100
