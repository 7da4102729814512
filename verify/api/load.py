"""`verify.load`, whose keywords are the fields of `verify.formats.source.Source`, and `verify.convert`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec

from cobra import Instance
from verify.api.arguments import PATH, PathLike, public
from verify.formats.conference import Conference, origin_of
from verify.formats.reading import read_conference
from verify.formats.source import OPTIONS, Source, parameters_typed
from verify.support.disk import require_not_input, require_writable, write_atomically
from verify.support.json_files import dumps

P = ParamSpec("P")


def _with_options_of(source: Callable[P, Source]) -> Callable[[Callable[..., Conference]], Callable[P, Conference]]:
    """Return a decorator that puts the options of `verify.load` into a function's signature and docstring.

    `source` is the class `Source`, which declares the options. It is passed so that type checkers see them too.
    """

    def decorate(function: Callable[..., Conference]) -> Callable[P, Conference]:
        parameters = parameters_typed(lambda name, declared, about: declared)
        function.__dict__["__signature__"] = inspect.Signature(parameters, return_annotation=Conference)
        function.__annotations__ = {p.name: p.annotation for p in parameters} | {"return": Conference}
        meanings = "\n    ".join(f"{name}: {about.help}" for name, (_, about) in OPTIONS.items())
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", meanings)
        return function

    return decorate


@public(assignment=PATH)
@_with_options_of(Source)
def load(**options: Any) -> Conference:
    """Read a conference from a folder or from files, or invent one.

    Give exactly one of `path`, `scores` and `generate`, except that `scores` may replace the scores in a folder. Give
    `reviews` and `max_load` too, unless the files hold those counts. Exports of OpenReview, HotCRP, EasyChair, CMT and
    Softconf are recognised by their content, as are plain tables, NumPy arrays and PrefLib's bids.

    Every option for a file, except `path` and `assignment`, takes one path or a list of paths. `weights`, `bar`,
    `roles`, `set_aside` and `ignore_column` take one value or a list, and `bids` also takes a mapping such as
    `{"yes": 2, "coi": "conflict"}`. The options from `bids` on are needed only when an error asks for them.

    Parameters:
        {options}

    Returns:
        A `Conference`, which is an `Instance` with `notes` on what was read. Anything in the files that could change a
        verdict is in its `warnings`, and is also issued as a `CobraWarning`.

    Raises:
        InputError: An option has the wrong type, a count is missing, or a file is unreadable or ambiguous. The message
            names the file and line, and the option that would settle the matter.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/easychair", reviews=1, max_load=1)
        >>> [paper.id for paper in conference.papers]
        ['1', '2', '3', '4']
        >>> len(verify.load(generate=20).agents)
        20
    """
    return read_conference(Source(**options))


@public()
def convert(instance: Instance, *, output: PathLike | None = None) -> dict[str, Any]:
    """Convert a conference to the JSON form of an instance (see docs/json.md), and write it to a file if asked.

    Parameters:
        instance: The conference, from `verify.load`, `cobra.Instance.from_dict` or `cobra.Instance.from_matrix`.
        output: A file to write the JSON to. It is written completely or not at all. By default nothing is written.

    Returns:
        The JSON form as a dict, which `cobra.Instance.from_dict` reads. A score that has more digits than a float
        can hold is a `Decimal`.

    Raises:
        cobra.InputError: `output` cannot be written, or is one of the files that the conference was read from.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> verify.convert(conference, output="copy.json")["agents"]
        ['ann', 'bo', 'cy', 'di']
        >>> len(verify.load("copy.json").papers)
        4
    """
    document = instance.to_dict()
    if output is not None:
        path, origin = Path(output), origin_of(instance)
        require_writable(path)
        require_not_input(path, [*origin.files, *origin.assignments])
        write_atomically(path, dumps(document) + "\n")
    return document
