"""Record the public surface of a release, and the files that it stores, by running it.

    PYTHONPATH=<a checkout of the release> python tests/released/record.py <its commit>

The folder tests/released/<its commit>/ must hold `inputs/` and nothing else. There, commands.py lists the command
lines to run, and program.py makes the results to look at.
"""

import inspect
import json
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager
from importlib import import_module
from pathlib import Path

import observe

MODULES = [import_module(name) for name in ("cobra", "verify", "verify.strategies")]
EXPORTED = {f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__}

# The defaults of these parameters are a release number and prose, which a later release is free to change.
CHANGING_DEFAULTS = {("verify.Counterexample", "version"), ("verify.Proof", "trusted")}


def describe_name(name, value):
    """Return the parameters of an exported function or constructor, and the public bases of a class."""
    described = {}
    if inspect.isclass(value):
        exported = [base.__name__ for base in value.__mro__[1:] if base in EXPORTED.values()]
        described["bases"] = exported + [base.__name__ for base in built_in_bases(value) if base is not object]
    if inspect.isfunction(value) or has_usable_constructor(value):
        parameters = observe.parameters_of(value)
        described["parameters"] = [
            entry[:3] if (name, entry[0]) in CHANGING_DEFAULTS else entry for entry in parameters
        ]
    return described


def built_in_bases(cls):
    return [base for base in cls.__mro__ if base.__module__ == "builtins"]


def has_usable_constructor(value):
    """Say whether the value is a class with a constructor of its own that needs no underscored argument."""
    if not inspect.isclass(value) or not inspect.isfunction(value.__init__) or value is EXPORTED["cobra.Choose"]:
        return False
    return not any(
        p.name.startswith("_") and p.default is p.empty for p in inspect.signature(value).parameters.values()
    )


def describe_object(value, documented):
    """Return an object's attributes and methods: the documented ones if those are given, or else all public ones."""
    inherited = {name for base in built_in_bases(type(value)) for name in dir(base)}
    names = documented or [name for name in dir(value) if not name.startswith("_") and name not in inherited]
    members = {name: getattr(value, name) for name in names}
    return {
        "attributes": {name: observe.kind_of(member) for name, member in members.items() if not callable(member)},
        "methods": {name: observe.parameters_of(member) for name, member in members.items() if callable(member)},
    }


def command(line, folder=None):
    script = Path(sys.executable).with_name("cobra-verify")
    return subprocess.run([script, *line.split()], cwd=folder, capture_output=True, text=True)


@contextmanager
def fresh_folder(release):
    with tempfile.TemporaryDirectory() as name:
        observe.lay_out(release, Path(name))
        yield Path(name).resolve()


def store_files(release, plan):
    """Have the release write a file of each stored format into its folder."""
    for name in ("instances", "counterexamples"):
        (release / name).mkdir()
    with fresh_folder(release) as folder:
        for name, line in plan["INSTANCES"].items():
            command(f"{line} -o written.json", folder).check_returncode()
            shutil.move(folder / "written.json", release / "instances" / name)
        for line in plan["COUNTEREXAMPLES"]:
            command(f"{line} --store found", folder)
            (found,) = folder.glob("found/*.json")
            shutil.move(found, release / "counterexamples")
        for name, line in plan["CHECKPOINTS"].items():
            command(f"{line} --checkpoint {name}", folder).check_returncode()
            shutil.move(folder / name, release)


def record_claims(release, line):
    """Store the closing table of `pytest verify/`, and return that command's options and exit status."""
    with fresh_folder(release) as folder:
        flags = observe.flags_in(observe.run_claims("--help", folder).stdout)
        ours = [flag for flag in flags if flag.startswith("--cobra-") or f"--cobra-{flag[2:]}" in flags]
        status = observe.run_claims(f"{line} --table table.json", folder).returncode
        # The table gives its counterexample's path in full, and the temporary folder is left out of the stored copy.
        (release / "table.json").write_text((folder / "table.json").read_text().replace(f"{folder}{os.sep}", ""))
    return {"flags": {flag: flags[flag] for flag in ours}, "line": line, "status": status}


def record_objects(release):
    with fresh_folder(release) as folder, chdir(folder):
        program = runpy.run_path("program.py")
        objects = program["objects"]()
        return {name: describe_object(value, program["DOCUMENTED"].get(name)) for name, value in objects.items()}


def record_run(release, line):
    with fresh_folder(release) as folder:
        ran = command(f"{line} --json", folder)
    document = json.loads(ran.stdout or "{}")
    return {"status": ran.returncode, "outcomes": observe.outcomes_of(document), "keys": observe.keys_of(document)}


def record_choices(release, lines):
    """Return the lines, once the release has accepted each."""
    with fresh_folder(release) as folder:
        for line in lines:
            ran = command(line, folder)
            assert ran.returncode in (0, 1, 3), f"{line}: {ran.stderr}"
    return lines


def as_text(value, indent=""):
    """Return JSON in which whatever fits on one line is on one line."""
    flat, inner = json.dumps(value), indent + "  "
    if len(indent + flat) <= 100 or not isinstance(value, dict | list):
        return flat
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + as_text(item, inner) for item in value) + f"\n{indent}]"
    entries = [f"{inner}{json.dumps(key)}: {as_text(item, inner)}" for key, item in value.items()]
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def record(release):
    if [path.name for path in release.glob("*")] != ["inputs"]:
        sys.exit(f"{release} must hold inputs/ and nothing else. A recorded release is never recorded again.")
    checkout = Path(MODULES[0].__file__).parents[1]
    if not subprocess.check_output(["git", "-C", checkout, "rev-parse", "HEAD"], text=True).startswith(release.name):
        sys.exit(f"The code in {checkout} is not {release.name}. Set PYTHONPATH to a checkout of that commit.")
    plan = runpy.run_path(str(release / "inputs" / "commands.py"))
    store_files(release, plan)
    surface = {
        "names": {name: describe_name(name, value) for name, value in EXPORTED.items()},
        "objects": record_objects(release),
        "flags": {name: observe.flags_in(command(f"{name} --help").stdout) for name in ["", *plan["COMMANDS"]]},
        "choices": record_choices(release, plan["CHOICES"]),
        "runs": {line: record_run(release, line) for line in plan["RUNS"]},
        "checkpoints": plan["CHECKPOINTS"],
        "claims": record_claims(release, plan["CLAIMS"]),
        "schemas": plan["SCHEMAS"],
    }
    (release / "surface.json").write_text(as_text(surface) + "\n")


if __name__ == "__main__":
    record(Path(__file__).resolve().parent / sys.argv[1])
