"""The project's own counterexamples, in the checkout or in the installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
INSTALLED = (_PACKAGE / "suite" / "counterexamples").is_dir()
SHIPPED = _PACKAGE / "suite" / "counterexamples" if INSTALLED else _PACKAGE.parent / "counterexamples"
