"""The only module that knows Numba's internals. `pyproject.toml` bounds its version for that."""

from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import binding
from numba.core import cgutils, config, types
from numba.core.runtime import rtsys
from numba.core.typing.templates import infer_global, make_concrete_template
from numba.extending import lower_builtin, type_callable

from calc.compiled import cache
from calc.records import Rows, block

IS_DISABLED = bool(config.DISABLE_JIT)

_ALWAYS = {"boundscheck": True, "no_cfunc_wrapper": True}
_kept: list[Any] = []  # Numba has only weak references to these.
_Function = Callable[..., Any]


def load(function: _Function, is_long: bool, marked: list[tuple[_Function, str]]) -> Any:
    """The compiled function. Takes from `marked` those that Numba is told of on the way."""
    for each in [each for each, kind in marked if kind == "separate"]:
        marked.remove((each, "separate"))
        _call_by_name(each, _find_or_compile(each, marked, _nrt=True, no_cpython_wrapper=True))
    return _find_or_compile(function, marked, _nrt=False, nogil=is_long).entry_point


def _find_or_compile(
    function: _Function, marked: list[tuple[_Function, str]], **options: bool
) -> Any:
    """For the arguments that its annotations name."""
    others, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, cache.LOCATOR
    try:
        dispatcher = numba.njit(cache=cache.folder() is not None, **_ALWAYS, **options)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = others
    hints = get_type_hints(function, include_extras=True)
    arguments = tuple(_type_of(hint) for name, hint in hints.items() if name != "return")
    # The public way to read the cache first imports the whole compiler, which takes half a second.
    rtsys.initialize(dispatcher.targetctx)
    result = cache.folder() and dispatcher._cache._load_overload(arguments, dispatcher.targetctx)
    if not result:
        cache.announce()
        for each in [each for each in marked if each[1] != "separate"]:
            marked.remove(each)
            _register(*each)
        dispatcher.compile(arguments)
        result = dispatcher.overloads[arguments]
    _kept.append(result)
    return result


def _register(function: _Function, kind: str) -> None:
    """Lets compiled code call it."""
    options = {"_nrt": kind == "allocating", "forceinline": kind == "compiled"}
    dispatcher = numba.njit(no_cpython_wrapper=True, **_ALWAYS, **options)(function)
    # One version serves all integers, where Numba would make one for each width and constant.
    find_version = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: find_version(tuple(map(_widened, args)), kws)
    infer_global(function, types.Dispatcher(dispatcher))
    _kept.append(dispatcher)


def _call_by_name(function: _Function, result: Any) -> None:
    name, signature = f"{function.__module__}.{function.__name__}", result.signature
    binding.add_symbol(name, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
    infer_global(function, types.Function(make_concrete_template(name, function, [signature])))

    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        convention, shape = context.call_conv, (signature.return_type, signature.args)
        kind = convention.get_function_type(*shape)
        callee = cgutils.get_or_insert_function(builder.module, kind, name)
        status, value = convention.call_function(builder, callee, *shape, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    lower_builtin(function, *signature.args)(call)


def _lower_block(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A view that owns nothing, so `rows` must outlive it."""
    kind = signature.args[0]
    view = context.make_array(kind)(context, builder, arguments[0])
    start, count = (
        context.cast(builder, arguments[each], signature.args[each], types.intp) for each in (1, 2)
    )
    is_outside = builder.or_(
        builder.icmp_unsigned(">", start, view.nitems),
        builder.icmp_unsigned(">", count, builder.sub(view.nitems, start)),
    )
    with cgutils.if_unlikely(builder, is_outside):
        context.call_conv.return_user_exc(builder, IndexError, ("block is out of bounds",))
    view.data, view.nitems = builder.gep(view.data, [start]), count
    view.shape = cgutils.pack_array(builder, [count])
    view.strides = cgutils.pack_array(builder, [count.type(kind.dtype.size)])
    view.meminfo = view.meminfo.type(None)
    return view._getvalue()


type_callable(block)(lambda context: lambda rows, start, count: rows)
lower_builtin(block, types.Array, types.Integer, types.Integer)(_lower_block)


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) else kind


def _type_of(hint: Any) -> Any:
    origin, parts = get_origin(hint), get_args(hint)
    if hint in (int, bool):
        return types.int64 if hint is int else types.boolean
    if origin is Rows:
        return types.Array(numba.from_dtype(parts[0].dtype), 1, "C")
    if origin in (np.ndarray, Annotated):  # `Ints`, or `Matrix`
        return types.Array(types.int64, parts[1] if origin is Annotated else 1, "C")
    if origin is tuple:
        return types.BaseTuple.from_types([*map(_type_of, parts)])
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([*map(_type_of, fields)], hint)
