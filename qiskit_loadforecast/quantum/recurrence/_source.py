"""The syntax tree of a function, if it is provably the code that Python would run."""

import ast
import linecache
from collections.abc import Iterator
from functools import lru_cache
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR, CO_VARARGS, CO_VARKEYWORDS
from types import CodeType
from warnings import catch_warnings

_UNUSUAL = CO_ASYNC_GENERATOR | CO_COROUTINE | CO_GENERATOR | CO_VARARGS | CO_VARKEYWORDS


@lru_cache(maxsize=256)
def read_body(code: CodeType) -> list[ast.stmt] | None:
    """The statements of a function that takes positional arguments, or ``None``.

    The file may have changed since it was imported, so its text must compile to the very same ``code``.
    """
    if code.co_flags & _UNUSUAL or code.co_kwonlyargcount:
        return None
    try:
        with catch_warnings(action="ignore"):
            module = ast.parse("".join(linecache.getlines(code.co_filename)))
            # A module is compiled as a whole, and a notebook's cell statement by statement.
            around = [node for node in module.body if _first_line(node) <= code.co_firstlineno][-1:]
            units = (
                compile(ast.Module(body, []), "", "exec", dont_inherit=True) for body in (around, module.body)
            )
            if not any(code in _nested(unit) for unit in units):
                return None
    except (SyntaxError, ValueError):
        return None
    for node in ast.walk(around[0]):
        if isinstance(node, ast.FunctionDef) and (node.name, _first_line(node)) == (
            code.co_name,
            code.co_firstlineno,
        ):
            return node.body
    return None


def _first_line(node: ast.stmt) -> int:
    return min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])


def _nested(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _nested(constant)
