"""Tables as people save them give the same result as clean ones, or a message with the line and the cause."""

import io
import pickle
import zipfile
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import pytest

from verify.formats import content
from verify.formats.reading import read_conference
from verify.formats.source import Source

CLEAN = "paper,reviewer,score\np1,josé@x.org,0.5\np1,bo@x.org,-1\np2,josé@x.org,1.25\np2,bo@x.org,0\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]
CONVERT = "convert s.csv --reviews 1 --max-load 1"
SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace("0.5", "0,5").replace("1.25", "1,25"),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("1.25", '"1,25"'),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "no header": CLEAN.partition("\n")[2],
    "user first": "".join(f"{user},{paper},{score}\n" for paper, user, score in ROWS[1:]),
    "reversed": "".join(",".join(row[::-1]) + "\n" for row in ROWS),
    "reversed without a header": "".join(",".join(row[::-1]) + "\n" for row in ROWS[1:]),
    "title": "Scores, final; 2 papers\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\r\n \r\n,,\r\n"),
    "stray spaces": CLEAN.replace(",", "\xa0 , ").replace("p1", '"p1"').replace('"\xa0', '"'),
    "decomposed": CLEAN.replace("é", "e\u0301", 1),
    "address in capitals": CLEAN.replace("bo@x", "Bo@X", 1),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "more columns": "".join(f",{line},remark,\n" for line in CLEAN.splitlines()),
    "wide": "Title\npaper,josé@x.org,bo@x.org\np1,0.5,-1\np2,1.25,\n",
    "wide by reviewer": ",p1,p2\njosé@x.org,0.5,1.25\nbo@x.org,-1,0\n",
    "wide with ids last": "josé@x.org,bo@x.org,paper\n0.5,-1,p1\n1.25,0,p2\n",
}


@pytest.mark.parametrize("name", SAME)
def test_a_saved_table_equals_the_clean_one(cli, write, name):
    write("s.csv", CLEAN)
    clean = cli(CONVERT).json
    assert clean["papers"][0]["scores"] == {"josé@x.org": 0.5, "bo@x.org": -1}
    write("s.csv", SAME[name])
    assert cli(CONVERT).json == clean


@pytest.mark.parametrize(
    ("text", "line", "flag", "scores"),
    [
        ('p,a,"1,234"\n', 1, "--decimal point", {"a": 1234}),
        ('p,a,"1,234"\n', 1, "--decimal comma", {"a": 1.234}),
        ("p;a;2\np;b;1.234\n", 2, "--decimal comma", {"a": 2, "b": 1234}),
        ("p;a;0,5\np;b;1.234,5\n", 1, "--decimal comma", {"a": 0.5, "b": 1234.5}),
        ("p,a,1\np,Борис,2\n".encode("cp1251"), 2, "--encoding cp1251", {"a": 1, "Борис": 2}),
        (",a,b\np,1,2\n", 1, "--first-column papers", {"a": 1, "b": 2}),
        ("1,2,3,4\n5,6,7,8\n", 1, "--first-column reviewers", {"r0": 1, "r1": 5}),
    ],
)
def test_what_is_ambiguous_stops_until_a_flag_settles_it(cli, write, text, line, flag, scores):
    write("s.csv", text)
    assert cli(CONVERT).refused(f"s.csv, line {line}", flag.split()[0])
    assert cli(f"{CONVERT} {flag}").json["papers"][0]["scores"] == scores


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN + "\n\np3,a,NaN\n", "line 8: 'NaN' is not a number"),
        (CLEAN + "p3,a,\n", "line 6: the number is missing"),
        (CLEAN + "p3,a,1e400\n", "line 6: 1e400 is past the limits"),
        (CLEAN + "p3,a,0,5\n", "line 6: more than 3 cells"),
        (CLEAN + "Total,,0.75\n", "line 6: the reviewer is missing"),
        (CLEAN + 'p3,"a,1\np4,b,2\n', "line 6: a quote"),
        (CLEAN + CLEAN, "line 6: the header is repeated"),
        (CLEAN.encode() + "p3,é,1\n".encode("cp1252"), "line 6: not UTF-8"),
        ("paper,reviewer,score,Score\np,a,1,2\n", "line 1: two columns"),
        ("0.5,a,1\n0.25,b,2\n", "line 1: it is unclear which column"),
        ("paper,a,b\np,1,2\np,3,4\n", "line 3: 'p' is repeated"),
        ("paper,a,b\np,1,2\nTotal,1,2\n", "line 3: 'Total' looks like a total"),
        ("paper,reviewer,score\n", "line 1: there are no scores"),
        ("\n \n", "empty"),
        (pickle.dumps([1]), "pickle"),
        pytest.param("p,a,1\n" + "," * 200_001 + "x", "past the limit", id="too wide"),
        pytest.param("".join(f"p{n},a,1\n" for n in range(1_000_001)), "past the limit", id="too many papers"),
        pytest.param("p,a,1\n" * 50_000 + "\np,a,x\n", "line 50002: 'x'", id="far down"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(cli, write, text, words):
    write("s.csv", text)
    assert cli(CONVERT).refused(words)


def test_ids_stay_text(cli, write):
    write("s.csv", "1,007,1\n1,7,2\n1,NA,3\n")
    assert cli(CONVERT).json["papers"] == [{"id": "1", "authors": [], "scores": {"007": 1, "7": 2, "NA": 3}}]


def score_of(path):
    return read_conference(Source(path, reviews=1, max_load=1)).view.score(0, 0)


@pytest.mark.parametrize(
    "text", ["0.1", "0.30000000000000004", "0.30000000000000000001", "9007199254740993", "1e-330", "4e-324", "0e-9"]
)
def test_a_score_is_the_decimal_that_was_written(write, text):
    assert score_of(write("s.csv", f"p,a,0.10000000000000000001\np,a,{text}\n")) == Fraction(Decimal(text))


@pytest.mark.parametrize(
    ("value", "dtype"), [("0.1", "<f4"), ("0.1", ">f4"), ("0.1", "f2"), ("0.1", "g"), ("9007199254740993", "i8")]
)
def test_an_array_keeps_its_own_digits(tmp_path, value, dtype):
    np.save(tmp_path / "s.npy", np.array([[value]]).astype(dtype))
    assert score_of(tmp_path / "s.npy") == Fraction(value)


def test_a_workbook_gives_what_its_cells_show(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, rows in {"Bids": [ROWS[0], [1.0, 7, 0.1], [1, 7, 2]], "Authors": [["paper", "author"], [1, 7]]}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book["Bids"]["B3"].number_format = "000"
    book.save(tmp_path / "c.xlsx")
    line = "convert c.xlsx --authors c.xlsx --reviews 1 --max-load 1"
    assert cli(line).refused("--sheet")
    assert cli(f"{line} --sheet Bids").json["papers"] == [{"id": "1", "authors": ["7"], "scores": {"7": 0.1, "007": 2}}]
    book["Bids"]["C3"] = "=1+1"
    book.save(tmp_path / "c.xlsx")
    assert cli(f"{line} --sheet Bids").refused("line 3", "C3 has no saved value")


def header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return file.getvalue()


def test_arrays_past_the_limits_and_pickles_are_not_loaded(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr(np.lib.format, "read_array", None)
    monkeypatch.setattr(content, "FREE_EXPANSION", 10**6)
    write("huge.npy", header((10**6, 10**6)))
    write("short.npy", header((20_000, 20_000)))
    np.savez(tmp_path / "pickle.npz", similarity_matrix={"a": 1})
    np.savez(tmp_path / "others.npz", names={"a": 1})
    np.savez_compressed(tmp_path / "bomb.npz", similarity_matrix=np.zeros((1000, 1000)))
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 10**7)
    causes = {"huge.npy": "limit", "short.npy": "cut short", "pickle.npz": "pickle", "others.npz": "pickle"}
    for name, cause in (causes | {"bomb.npz": "expand", "bomb.xlsx": "expand"}).items():
        assert cli(f"convert {name} --reviews 1 --max-load 1").refused(name, cause)
