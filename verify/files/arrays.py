"""NumPy files: always reviewers by papers, and never a pickle."""

import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cobra import InputError, Instance, Paper
from cobra.model import require_size
from verify.files.disk import MAX_BYTES, require_readable

DAMAGE = (
    OSError,
    ValueError,
    EOFError,
    SyntaxError,
    TokenError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_npz(path: Path, *, mask: str, reviews: int, max_load: int) -> Instance:
    require_readable(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if "similarity_matrix.npy" not in archive.namelist():
                raise InputError(f"{path}: there is no array named similarity_matrix. Save the scores under it.")
            scores = _member(archive, "similarity_matrix", path)
            has_mask = "mask_matrix.npy" in archive.namelist()
            marks = _member(archive, "mask_matrix", path) if has_mask else np.zeros(scores.shape)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path}: not a readable .npz file ({error}). Save it again with numpy.savez.") from error
    if marks.shape != scores.shape or not np.isin(marks, (0, 1)).all():
        raise InputError(f"{path}: mask_matrix must have the shape {scores.shape} and hold only 0 and 1.")
    agents = tuple(f"r{agent}" for agent in range(scores.shape[0]))
    papers = []
    for paper, column in enumerate(marks.T):
        marked = tuple(agents[agent] for agent in column.nonzero()[0])
        authors, conflicts = (marked, ()) if mask == "authors" else ((), marked)
        papers.append(Paper(f"p{paper}", authors, reviews, conflicts))
    if scores.dtype.kind == "f" and scores.dtype != np.float64:
        scores = scores.astype(str)  # a float means its shortest decimal form
    return Instance(agents, tuple(papers), np.array(scores.T, dtype=float, order="C"), reviews, max_load)


def read_npy(path: Path, dimensions: int = 2) -> NDArray[Any]:
    require_readable(path)
    try:
        with path.open("rb") as file:
            return _array(file, str(path), dimensions)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path}: not a readable .npy file ({error}). Save it again with numpy.save.") from error


def _member(archive: zipfile.ZipFile, name: str, path: Path) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as file:
        return _array(file, f"{path}, {name}")


def _array(file: IO[bytes], place: str, dimensions: int = 2) -> NDArray[Any]:
    """The header is checked before anything is allocated."""
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    if dtype.kind not in "biuf" or len(shape) != dimensions or 0 in shape:
        raise InputError(f"{place}: not a matrix of numbers, and pickles are never loaded. Save plain numbers.")
    require_size(shape[-1], shape[0])
    if math.prod(shape) * dtype.itemsize > MAX_BYTES:
        raise InputError(f"{place}: it would expand past {MAX_BYTES // 2**30} GiB. Split the conference.")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)
