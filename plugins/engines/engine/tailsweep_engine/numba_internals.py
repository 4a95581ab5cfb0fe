"""Uses of Numba's private parts. pyproject.toml bounds the versions that they were tried on.

If a release moves a part that the cache needs, nothing is cached. If it moves a part that a call
needs, that is an error. Neither can give an old or a wrong number.

The maximiser is compiled once. It reaches a plugin's compiled function by its address, and plain
Python by a method's name. An exception from either travels back to the maximiser's caller, which
it would not do through Numba's public `FunctionType`.
"""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import cloudpickle
import numba
from numba import types
from numba.core import cgutils, errors
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from .cache import DiskCache

VECTOR, MATRIX = types.float64[::1], types.float64[:, ::1]
_CONFIG: Any = numba.config
INTERPRETED = bool(_CONFIG.DISABLE_JIT)


class CacheAdapter:
    """Stands in for the cache of a dispatcher that was made without one.

    Numba's own cache watches only the function's file, and runs damaged code without a check.
    """

    cache_path = None

    def __init__(self, dispatcher: Any, disk: DiskCache, on_miss: Callable[[], None]) -> None:
        self.function, self.disk, self.on_miss = dispatcher.py_func, disk, on_miss
        dispatcher._cache = self

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if code := self.disk.read(self._variant(signature, context.codegen())):
                # Numba would first import its whole compiler, which costs each process 0.3 s.
                # Finished code needs only the runtime, and the symbols that `hashing` defines.
                from numba.core.compiler import CompileResult
                from numba.core.runtime.nrt import rtsys
                from numba.cpython import hashing  # noqa: F401

                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(code))
        self.on_miss()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            # Such code holds addresses that are valid in this process alone.
            if not result.lifted and not result.library.has_dynamic_globals:
                code = cloudpickle.dumps(result._reduce())
                self.disk.write(self._variant(signature, result.codegen), code)

    def flush(self) -> None:
        """Do nothing, since the files of an older source are never read."""

    def _variant(self, signature: Any, codegen: Any) -> bytes:
        """Give all that decides the machine code, apart from the source files."""
        versions = sys.version, numba.__version__, codegen.magic_tuple(), _CONFIG.BOUNDSCHECK
        cells = [cell.cell_contents for cell in self.function.__closure__ or ()]
        text = repr((signature, versions, self.function.__code__.co_code))
        return text.encode() + cloudpickle.dumps(cells)


@contextmanager
def compiler(optimise: bool) -> Iterator[None]:
    """Hold Numba's compiler for this thread. Without `optimise` it makes slower code, sooner."""
    with global_compiler_lock:
        before = _CONFIG.OPT, _CONFIG.LOOP_VECTORIZE
        if not optimise:
            _CONFIG.OPT, _CONFIG.LOOP_VECTORIZE = type(_CONFIG.OPT)(1), 0
        try:
            yield
        finally:
            _CONFIG.OPT, _CONFIG.LOOP_VECTORIZE = before


WITHOUT_ALLOCATION: dict[str, Any] = {"_nrt": False}
"""The options of `njit` for a function that makes no array, which is then quicker to call."""
NOT_FOR_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True}


def give_to_compiled_callers(dispatcher: Any, part: Callable[[], Any]) -> None:
    """Let compiled code call the same function as a `part`, which is quicker to compile."""
    own_template, own_overload = dispatcher.get_call_template, dispatcher.get_overload
    is_part = True

    def get_call_template(arguments: Any, keywords: Any) -> Any:
        nonlocal is_part
        if is_part:
            # A function that calls itself cannot be a part. Any true error is raised again below.
            with suppress(Exception):
                return part().get_call_template(arguments, keywords)
            is_part = False
        return own_template(arguments, keywords)

    dispatcher.get_call_template = get_call_template
    dispatcher.get_overload = lambda types: (part().get_overload if is_part else own_overload)(
        types
    )


@cache
def address(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Compile `function` for these types, and give what `call_address` takes."""
    if INTERPRETED:
        return function
    if not hasattr(function, "overloads"):
        raise TypeError(f"{function.__name__} must be decorated with @compiled.")
    function.compile(arguments)
    result = function.overloads[arguments]
    if result.signature.return_type != types.none:
        raise TypeError(f"{function.__name__} must fill its arrays and return nothing.")
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _call_address(typing: Any, pointer: Any, arguments: Any) -> Any:
    if any(isinstance(a, types.Array) and a.layout != "C" for a in arguments):
        raise errors.TypingError("a function that is called by address takes contiguous arrays")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(types.none, arguments.types)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[1])
        status, _ = convention.call_function(
            builder, function, types.none, arguments.types, unpacked
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(pointer, arguments), generate


def _call_method(typing: Any, handle: Any, name: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        result = python.call_method(builder.inttoptr(values[0], python.pyobj), name.literal_value)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        python.decref(result)
        return context.get_dummy_value()

    return (types.none(handle, name), generate) if isinstance(name, types.StringLiteral) else None


def _call_directly(function: Any, arguments: tuple[Any, ...]) -> None:
    function(*arguments)


handle: Any = (lambda owner: owner) if INTERPRETED else id
"""What `call_method` takes for an object, which must outlive the call."""
call_address: Any = _call_directly if INTERPRETED else intrinsic(_call_address)
"""Call a compiled function with a tuple of exactly the types that were given to `address`."""
call_method: Any = intrinsic(prefer_literal=True)(_call_method)
"""Call a Python method that takes nothing. The caller must hold the interpreter's lock."""
if INTERPRETED:
    call_method = lambda owner, name: getattr(owner, name)()  # noqa: E731
