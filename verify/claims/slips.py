"""None means that a claim holds, so one that forgets its `return` would hold of everything."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from functools import lru_cache
from types import CodeType


def lost_answer(function: Callable[..., object]) -> str | None:
    """An answer that it works out and drops, if it gives no other. Without its source, nothing is known."""
    code = getattr(function, "__code__", None)
    return _lost_answer(code, code.co_filename) if isinstance(code, CodeType) else None


@lru_cache(maxsize=64)
def _lost_answer(code: CodeType, file: str) -> str | None:
    """Equal code may come from different files, so the file is part of the cache's key."""
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(code))).body
    except (OSError, SyntaxError, ValueError):
        return None
    if not isinstance(definition, ast.FunctionDef) or definition.name != code.co_name:
        return None
    nodes = list(ast.walk(definition))
    if any(isinstance(node, ast.Assert | ast.Raise) or (isinstance(node, ast.Return) and node.value) for node in nodes):
        return None
    return next((ast.unparse(node) for node in nodes if isinstance(node, ast.Expr) and _is_answer(node.value)), None)


def _is_answer(node: ast.expr) -> bool:
    match node:
        case ast.Compare() | ast.UnaryOp(op=ast.Not()) | ast.Call(func=ast.Name(id="all" | "any")):
            return True
        case ast.Call(func=ast.Attribute(attr="all" | "any")):
            return True
        case ast.BoolOp(values=[*_, last]):
            return _is_answer(last)
    return False
