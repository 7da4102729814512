"""`cobra-verify convert`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from verify.cli.inputs import Inputs
from verify.cli.options import AsJson
from verify.cli.output import OK
from verify.files.disk import require_writable, write_atomically
from verify.files.jsonio import dumps


def convert(
    inputs: Inputs,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write it here.")] = None,
    as_json: AsJson = False,
) -> int:
    """Write any readable conference as a JSON instance."""
    if output:
        require_writable(output)
        inputs.require_not_input(output)
    text = dumps(inputs.read().instance.to_dict()) + "\n"
    if output:
        write_atomically(output, text)
    else:
        print(text, end="")
    return OK
