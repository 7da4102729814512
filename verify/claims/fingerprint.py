"""A digest of the code under test, so that results from other code are never mixed in."""

from cobra import InputError
from verify.claims.targets import Target
from verify.files.journal import digest
from verify.runtime import own_source
from verify.runtime.plugin_sources import source_files
from verify.runtime.plugins import name_of


def fingerprint(target: Target, *, unedited: bool = False) -> str:
    """The project as this process imported it, and the plug-ins. Ask for `unedited` if results will outlast it."""
    if unedited and own_source.on_disk() != own_source.IMPORTED:
        raise InputError("cobra or verify was edited after this process imported it. Run the command again.")
    files = []
    for plugin in (target.algorithm, target.extension, target.claim):
        if isinstance(plugin, str) and ":" in plugin:
            files += source_files(plugin)
        elif unedited and callable(plugin):  # no file says what a function in memory does
            raise InputError(
                f"a checkpoint or a cluster needs code that is in a file, and {name_of(plugin)} was passed as a "
                'function. Pass its name, as "module:function" or "path.py:function".'
            )
    return digest(part.encode() for part in (own_source.IMPORTED, own_source.digest_of(files)))


def require_code(target: Target, code: str, *, unedited: bool) -> None:
    """For a worker, before it does any work."""
    with target.open():  # which loads the plug-ins
        if fingerprint(target, unedited=unedited) != code:
            raise InputError("the algorithm's code differs on a worker, or was edited midway. Make it the same.")
