"""Turns plain Python into machine code, with Numba.

A function marked here stays an ordinary function, and marking it does not import Numba.
`native` gives the compiled form of one that Python calls, with all that it calls in turn. Such
functions take integers, floats, records, arrays, and named tuples of those.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

_marked: list[tuple[Callable[..., Any], str]] = []
_compiling = threading.Lock()


def compiled(function: _Function) -> _Function:
    """It is inlined. It may not make or return an array, which spares it counting references."""
    _marked.append((function, "compiled"))
    return function


def allocating(function: _Function) -> _Function:
    """As `compiled`, for one that makes arrays or returns them."""
    _marked.append((function, "allocating"))
    return function


def separate(function: _Function) -> _Function:
    """As `allocating`, for a large one. Numba would otherwise compile it again in each caller,
    and in theirs, which doubles the time that compiling takes."""
    _marked.append((function, "separate"))
    return function


def native(function: _Function, is_long: bool = False) -> _Function:
    """It trusts its arguments to be as annotated: checking would cost more than a trade does.

    Other threads run during one that `is_long`. After a short one, getting the interpreter back
    from them would take far longer than the call.
    """
    with _compiling:
        return cast(_Function, _native(function, is_long))


@functools.cache
def _native(function: Callable[..., Any], is_long: bool) -> Any:
    from calc.compiled import compiler

    if compiler.IS_DISABLED:
        return functools.partial(_in_python, function)
    return compiler.load(function, is_long, _marked)


def _in_python(function: Callable[..., Any], *arguments: Any) -> Any:
    """Gives Python's integers as compiled code does, and not NumPy's."""
    result = function(*arguments)
    return tuple(map(int, result)) if isinstance(result, tuple) else int(result or 0)
