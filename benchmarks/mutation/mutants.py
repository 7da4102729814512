"""Generate the mutants of a module, and name each so that its name survives edits elsewhere in the module."""

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Mutant:
    """A small change to a file: `text` replaces the characters from `start` up to `end`."""

    name: str
    """The mutant's file, function and changed line. The name has no line number, so it survives other edits."""
    file: str
    start: int
    end: int
    text: str


def _is_skipped(node: Any) -> bool:
    """Return whether the node is left unmutated: it is in an annotation, an f-string, or the size of a cache."""
    while parent := node.parent:
        after = node.get_previous_sibling()
        if (
            parent.type == "fstring"
            or (after == "->" or (after == ":" and parent.type in ("tfpdef", "annassign")))
            or (parent.type == "argument" and parent.children[0].get_code() == "maxsize")
        ):
            return True
        node = parent
    return False


def _function(node: Any) -> str:
    """Return a space and the name of the function or class around the node, or nothing at the top level."""
    home = node.parent.children[-1] if node.type == "decorator" else node.search_ancestor("funcdef", "classdef")
    return f" {home.name.value}" if home else ""


def _shared(one: str, other: str) -> int:
    """Return the length of the common prefix of two strings."""
    return next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))


def mutants(file: str, source: str) -> Iterator[Mutant]:
    """Yield the mutants that cosmic-ray's operators make of a module, except for operators that need arguments."""
    plugins, trees = import_module("cosmic_ray.plugins"), import_module("cosmic_ray.ast")
    operators = [kind() for kind in map(plugins.get_operator, plugins.operator_names()) if not kind.arguments()]
    lines, names = source.splitlines(keepends=True), Counter[str]()
    for node in trees.ast_nodes(trees.get_ast(source)):
        changes = [(operator, at) for operator in operators for at, _ in enumerate(operator.mutation_positions(node))]
        if not changes or _is_skipped(node):
            continue
        old, (line, column) = node.get_code(), node.end_pos
        offset = sum(map(len, lines[: line - 1])) + column - len(old)
        for operator, index in changes:
            changed = operator.mutate(copy.deepcopy(node, {id(node.parent): node.parent}), index)
            new = "" if changed is None else changed.get_code()
            head = _shared(old, new)
            tail = _shared(old[head:][::-1], new[head:][::-1])
            start, end, text = offset + head, offset + len(old) - tail, new[head : len(new) - tail]
            try:
                ast.parse(source[:start] + text + source[end:])
            except SyntaxError:  # such a kill would say nothing about the claims
                continue
            shown = source[:start].rpartition("\n")[2] + (text + source[end:]).partition("\n")[0]
            shown = f"without {old}" if changed is None else shown.partition("  # ")[0]
            name = f"{Path(file).name}{_function(node)}: {' '.join(shown.split())}"
            names[name] += 1
            yield Mutant(name if names[name] == 1 else f"{name} ({names[name]})", file, start, end, text)
