"""Instances written as other tools write them. Each writer gives the options that read them back."""

import csv
from pathlib import Path

import numpy as np
import openpyxl


def save(path: Path, rows, *, separator=",", encoding="utf-8", line_end="\n") -> Path:
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(list(row))
        book.save(path)
    else:
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator, lineterminator=line_end).writerows(rows)
    return path


def scores(instance):
    for paper, row in zip(instance.papers, instance.matrix.tolist(), strict=True):
        yield from ((paper.id, agent, score) for agent, score in zip(instance.agents, row, strict=True))


def authors(instance):
    return [(paper.id, author) for paper in instance.papers for author in paper.authors]


def conflicts(instance):
    return [(paper.id, agent) for paper in instance.papers for agent in paper.conflicts]


def _companions(instance, folder, suffix=".csv", **style):
    loads = [(agent, instance.load(agent)) for agent in instance.agents]
    tables = {
        "authors": [("paper", "author"), *authors(instance)],
        "conflicts": [("paper", "user"), *conflicts(instance)],
        "loads": [("reviewer", "max papers"), *loads],
        "review_counts": [("paper", "reviews"), *((paper.id, paper.reviews) for paper in instance.papers)],
    }
    return {role: save(folder / f"{role}{suffix}", rows, **style) for role, rows in tables.items()}


def openreview(instance, folder, **style):
    files = _companions(instance, folder, **style)
    constraints = [(*pair, -1) for pair in conflicts(instance)] or [(instance.papers[0].id, instance.agents[0], 0)]
    save(files["conflicts"], constraints, **style)
    return files | {"scores": save(folder / "scores.csv", scores(instance), **style), "first_column": "papers"}


def hotcrp(instance, folder, **style):
    files, barred = _companions(instance, folder, **style), {*authors(instance), *conflicts(instance)}
    bids = [(p, "A, title", a, score or "", "conflict" * ((p, a) in barred)) for p, a, score in scores(instance)]
    types = [(*pair, "Author") for pair in authors(instance)] + [(*pair, "Personal") for pair in conflicts(instance)]
    save(files["authors"], [("paper", "email", "iscontact"), *((*pair, "") for pair in authors(instance))], **style)
    save(files["conflicts"], [("paper", "email", "conflicttype"), *types], **style)
    header = "paper", "title", "email", "preference", "conflict"
    return files | {"scores": save(folder / "allprefs.csv", [header, *bids], **style)}


def long(instance, folder, suffix=".csv", **style):
    rows = [("Score", "Reviewer", "Paper ID"), *(row[::-1] for row in scores(instance))]
    return _companions(instance, folder, suffix, **style) | {"path": save(folder / f"long{suffix}", rows, **style)}


def wide(instance, folder, suffix=".csv", **style):
    rows = [("reviewer", *(paper.id for paper in instance.papers))]
    rows += [(agent, *column) for agent, column in zip(instance.agents, instance.matrix.T.tolist(), strict=True)]
    return _companions(instance, folder, suffix, **style) | {"path": save(folder / f"wide{suffix}", rows, **style)}


def _marks(instance, pairs):
    marks = np.zeros(instance.matrix.T.shape)
    for paper, agent in pairs:
        marks[instance.view.agent_at[agent], instance.view.paper_at[paper]] = 1
    return marks


def npy(instance, folder):
    arrays = {
        "scores": instance.matrix.T,
        "authors": _marks(instance, authors(instance)),
        "conflicts": _marks(instance, conflicts(instance)),
        "loads": np.array(instance.view.limits, dtype=float),
        "review_counts": np.array([paper.reviews for paper in instance.papers]),
    }
    for role, array in arrays.items():
        np.save(folder / f"{role}.npy", array)
    return {role: folder / f"{role}.npy" for role in arrays}


def npz(instance, folder):
    mask = _marks(instance, authors(instance))
    np.savez_compressed(folder / "all.npz", similarity_matrix=instance.matrix.T, mask_matrix=mask, names={"a": 1})
    return npy(instance, folder) | {"scores": folder / "all.npz", "authors": None}


def cat(instance, folder):
    """For scores of 0, 1 and 2, and papers numbered from 1."""
    lines = [f"# NUMBER ALTERNATIVES: {len(instance.papers)}", "# NUMBER CATEGORIES: 3"]
    for agent in instance.agents:
        open_to_her = [paper.id for paper in instance.papers if agent not in paper.conflicts]
        sets = [",".join(p for p in open_to_her if instance.score(p, agent) == bid) for bid in (2, 1, 0)]
        lines.append("1: " + ",".join(f"{{{papers}}}" for papers in sets))
    (folder / "bids.cat").write_text("\n".join(lines))
    return _companions(instance, folder) | {"path": folder / "bids.cat", "conflicts": None}
