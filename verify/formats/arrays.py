"""Reading NumPy files. Their matrices are always reviewers by papers, and no pickle is ever loaded."""

import io
import math
import warnings
import zipfile
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import read_count, require_matrix
from cobra.matrices import exact_matrix
from cobra.scores import Pair
from verify.formats.builder import Builder
from verify.formats.content import ZIP_DAMAGE, Content
from verify.formats.scores import Scores
from verify.formats.source import Dialect
from verify.support.words import counted, listed

DAMAGE = (*ZIP_DAMAGE, SyntaxError, TokenError, TypeError)  # What zipfile and NumPy raise on a damaged file.
SCORES, MASK = "similarity_matrix", "mask_matrix"


def read_npy(content: Content, *, matrix: bool = True) -> NDArray[Any]:
    """Return the array in an .npy file: a matrix or, with `matrix=False`, one list of counts."""
    try:
        return _read_array(io.BytesIO(content.raw), len(content.raw), str(content.path), matrix=matrix)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"{content.path}: this is not a readable .npy file ({error}). Save it with numpy.save."
        ) from error


def read_scores(content: Content, dialect: Dialect) -> Scores:
    """Read the scores in an .npy or .npz file. An .npz file's mask gives the authors or the conflicts."""
    mask = dialect.source.mask
    arrays = _read_npz(content) if content.kind == "npz" else {SCORES: read_npy(content)}
    scores = Scores.numbered(arrays[SCORES].T)
    ids = scores.papers.names, scores.agents.names
    scores.values, scores.digits = exact_matrix(_widen_floats(scores.values), str(content.path), *ids)
    if MASK in arrays:
        dialect.used.add("mask")
        pairs = marked_pairs(arrays[MASK], scores.values.shape, f"{content.path}, {MASK}")
        (scores.conflicts if mask == "conflicts" else scores.authors).update(pairs)
        if mask or not pairs:
            dialect.note(f"The mask was read as {mask or 'authors'} (--mask authors|conflicts).")
        else:
            dialect.warn(
                "The mask was read as authors, as in the ICLR 2018 file. In others it marks conflicts. "
                "Settle it with --mask authors|conflicts. "
                "The mask is the .npz file's 0/1 array mask_matrix."
            )
    return scores


def read_pairs(content: Content, builder: Builder) -> list[Pair]:
    """Return the (paper, agent) positions that a 0/1 matrix in an .npy file marks."""
    _require_order(builder, content)
    return marked_pairs(read_npy(content), builder.shape, str(content.path))


def read_counts(content: Content, builder: Builder, size: int, whose: str) -> list[int]:
    """Read `size` counts from an .npy file, one for each paper or reviewer, as `whose` says."""
    _require_order(builder, content)
    values = read_npy(content, matrix=False).tolist()
    if len(values) != size:
        raise InputError(
            f"{content.path}: {counted(len(values), 'count')} for {counted(size, whose)}. "
            f"Give one count for each {whose}; the scores are read as reviewers by papers."
        )
    return [read_count(value, f"{content.path}, [{at}]", least=0) for at, value in enumerate(values)]


def _require_order(builder: Builder, content: Content) -> None:
    """Refuse an array if the scores were listed one pair per row, as its entries then cannot be matched to ids."""
    if builder.scores.long:
        raise InputError(
            f"{content.path}: an array has no ids, and these scores have no order. Give it as a table. "
            "An array is matched to the scores by position, which needs the scores to be a matrix."
        )


def marked_pairs(marks: NDArray[Any], shape: tuple[int, ...], place: str) -> list[Pair]:
    """Return the (paper, agent) positions at which a 0/1 matrix of reviewers by papers holds 1. `shape` is the expected
    number of papers and of agents, in that order.
    """
    if marks.T.shape != shape:
        raise InputError(f"{place}: the shape is {marks.shape}. Give {shape[::-1]}, which is reviewers by papers.")
    papers, agents = marks.T.nonzero()
    if (wrong := (marks[agents, papers] != 1).nonzero()[0]).size:
        cell = int(agents[wrong[0]]), int(papers[wrong[0]])
        raise InputError(f"{place}: {list(cell)} is {marks[cell]}. Give a matrix of only 0 and 1.")
    return list(zip(papers.tolist(), agents.tolist(), strict=True))


def _read_npz(content: Content) -> dict[str, NDArray[Any]]:
    """Return the score matrix and any mask of an .npz file, by name. No other member is opened."""
    try:
        with zipfile.ZipFile(io.BytesIO(content.raw)) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
            if SCORES not in members:
                raise InputError(
                    f"{content.path}: there is no array named {SCORES} among [{listed(members)}], and pickles are "
                    "never loaded. Save the scores under that name."
                )
            wanted = {name: members[name] for name in (SCORES, MASK) if name in members}
            content.require_modest(wanted.values())
            return {n: _read_array(archive.open(m), m.file_size, f"{content.path}, {n}") for n, m in wanted.items()}
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"{content.path}: this is not a readable .npz file ({error}). Save it with numpy.savez."
        ) from error


def _read_array(file: IO[bytes], size: int, place: str, *, matrix: bool = True) -> NDArray[Any]:
    """Read one array of `size` bytes, checking its header before any memory is allocated."""
    npy = np.lib.format
    with file, warnings.catch_warnings(action="ignore"):  # NumPy warns about headers that Python 2 wrote.
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        if dtype.kind not in "biuf":
            raise InputError(
                f"{place}: this is not an array of numbers, and pickles are never loaded. Save plain numbers."
            )
        fits = len(shape) == 2 if matrix else len(shape) == 1 or (len(shape) == 2 and 1 in shape)
        if not fits or min(shape) < 1:
            wanted = "a matrix of reviewers by papers" if matrix else "one list of counts"
            raise InputError(f"{place}: the shape is {shape}. Give {wanted}.")
        try:
            require_matrix(shape[1] if len(shape) == 2 else 1, shape[0])
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        if math.prod(shape) * dtype.itemsize > size - file.tell():
            raise InputError(f"{place}: the array is cut short of its shape {shape}. Save or copy it again.")
        file.seek(0)
        array: NDArray[Any] = npy.read_array(file, allow_pickle=False)
    return array if matrix else array.ravel()


def _widen_floats(scores: NDArray[Any]) -> NDArray[Any]:
    """Convert 32-bit floats to the 64-bit floats with the same shortest decimal form, and leave other arrays alone.

    Arrow finds that decimal form ten times as fast as NumPy.
    """
    if scores.dtype.kind != "f" or scores.dtype.itemsize != 4:
        return scores
    import pyarrow as pa

    matrix = np.empty(scores.shape)
    for row, narrow in zip(matrix, scores, strict=True):
        row[:] = pa.array(narrow.astype(np.float32)).cast(pa.string()).cast(pa.float64()).to_numpy()
    return matrix
