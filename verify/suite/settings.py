"""The options of `pytest verify/`."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from cobra import InputError
from verify.claims.store import INSTALLED, SHIPPED

OPTIONS: dict[str, dict[str, Any]] = {
    "algorithm": {
        "action": "append",
        "help": "check this algorithm, not cobra: a name, module:function or path.py:function",
    },
    "extension": {"action": "append", "help": "check this extension, not the six built in: a name or a plug-in"},
    "claim": {"action": "append", "help": "check this claim, not the core: a name or a plug-in; may be repeated"},
    "store": {"metavar": "DIR", "help": "the folder of counterexamples to replay and add to"},
    "deep": {"action": "store_true", "help": "many more examples, and the large exhaustive scopes"},
    "table": {"action": "append", "metavar": "FILE", "help": "write the closing table: JSON for .json, else Markdown"},
    "require-all": {"action": "store_true", "help": "fail if any row of the closing table settles nothing"},
}


def add_options(parser: pytest.Parser) -> None:
    """Add each option to pytest as `--cobra-NAME`, and also as `--NAME` unless the project uses that name."""
    group = parser.getgroup("cobra-verify")
    if group.options:
        return
    groups = [parser._anonymous, *parser._groups]  # noqa: SLF001  (pytest has no public list of them)
    taken = {name for other in groups for option in other.options for name in option.names()}
    for name, settings in OPTIONS.items():
        plain = [] if f"--{name}" in taken else [f"--{name}"]
        group.addoption(*plain, f"--cobra-{name}", dest=f"cobra_{name}".replace("-", "_"), **settings)


@dataclass(frozen=True)
class Settings:
    """The values of the options that one run of `pytest verify/` was given."""

    algorithm: str
    extension: str | None
    """The only rule for when an author gains to check the core under, or None to use all the built-in rules."""
    deep: bool
    """Whether to try many more random instances, and to search larger conferences exhaustively."""
    seed: int | str
    store: Path
    """The folder from which counterexamples are replayed, and to which a new one is written."""
    tables: tuple[Path, ...]
    """The files to which the final table of results is written."""
    claims: tuple[str, ...] = ()
    """The properties, such as "pareto", to check in place of being in the core."""
    require_all: bool = False
    """Whether pytest fails if any claim in the table of results was left undecided or unchecked."""

    @property
    def trusted(self) -> dict[str, str]:
        """The user's functions named on the command line, the only ones that replaying a counterexample may import."""
        return {name: name for name in (self.algorithm, self.extension, *self.claims) if name}

    @classmethod
    def of(cls, config: pytest.Config) -> "Settings":
        """Read the settings from pytest's options. Raise `InputError` for a second `--algorithm` or `--extension`."""

        def option(name: str) -> Any:
            return config.getoption(f"cobra_{name}", None)

        def only(name: str) -> str | None:
            given = list(dict.fromkeys(option(name) or ()))
            if len(given) > 1:
                raise InputError(f"--{name} is given more than once ({', '.join(given)}). Run pytest once for each.")
            return given[0] if given else None

        cwd = config.invocation_params.dir
        seed = config.getoption("hypothesis_seed", None) or 0
        with suppress(ValueError):
            seed = int(seed)
        return cls(
            only("algorithm") or "cobra",
            only("extension"),
            bool(option("deep")),
            seed,
            cwd / (option("store") or ("counterexamples" if INSTALLED else SHIPPED)),
            tuple(cwd / name for name in option("table") or ()),
            tuple(dict.fromkeys(option("claim") or ())),
            bool(option("require_all")),
        )
