"""`cobra-verify axioms`."""

from typing import Annotated

from typer import Option

from verify.checks.axioms import SCOPE, axioms_of
from verify.checks.user_extension import resolve_extension
from verify.cli.options import AsJson
from verify.cli.output import EXIT_STATUS, result
from verify.report.searches import describe_axioms


def axioms(
    extension: Annotated[str, Option(metavar="NAME", help="A built-in name, module:function or path.py:function.")],
    as_json: AsJson = False,
) -> int:
    """Check that an extension meets the paper's axioms, on small scopes."""
    results = axioms_of(resolve_extension(extension, test_declaration=False))
    verdict = "refuted" if any(axiom.verdict == "refuted" for axiom in results) else "holds"
    data = {"verdict": verdict, "extension": extension, "scope": SCOPE, "axioms": [a.to_dict() for a in results]}
    result(data, describe_axioms(results), as_json=as_json)
    return EXIT_STATUS[verdict]
