"""Numba's compiler, less the work that it would do twice. This too uses its private parts.

Numba optimises each function, then its module, and makes machine code of it; and does it all again
inside every caller. Here only a function that Python calls is optimised, once, with its parts.
"""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core import errors
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OPERATORS = frozenset(filter(callable, vars(operator).values())) - {operator.call}
# These passes fuse array expressions and comprehensions, which a function without NRT cannot have.
_FOR_NEW_ARRAYS = "nopython_rewrites", "inline_closure_likes"
_SIGNATURES: dict[tuple[Any, ...], Any] = {}


class _Library(JITCodeLibrary):
    """The code of one function, and of the wrapper through which Python calls it."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks:
                for attribute in self._attributes(function):
                    function.attributes.add(attribute)
        super().add_ir_module(module)

    def _attributes(self, function: Any) -> tuple[str, ...]:
        # A wrapper is long, and spends its time in calls that no optimiser can shorten.
        return ("noinline", "optnone") if function.name.startswith("_ZN7cpython") else ()

    def _optimize_functions(self, module: Any) -> None:
        """Do only what lets Numba prune its reference counts, which would hinder vectorising."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(module, self._codegen._pass_builder())


class _PartLibrary(_Library):
    """The code of a function that is optimised, and becomes machine code, only in its callers."""

    has_loop = False

    def _attributes(self, function: Any) -> tuple[str, ...]:
        # A loop gains little from being copied into each place that calls it.
        is_own = function.linkage == "" and "alwaysinline" not in function.attributes
        return ("noinline",) if self.has_loop and is_own else ()

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # This keeps a copy for the callers.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _Pipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = _PartLibrary if state.flags.no_cpython_wrapper else _Library
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.has_loop = "range" in function.__code__.co_names
        state.library.enable_object_caching()
        with _remembering_operators(state.typingctx), _plain_messages():
            return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        if not self.state.flags.nrt:
            for pipeline in pipelines:
                pipeline.passes = [p for p in pipeline.passes if p[0].name() not in _FOR_NEW_ARRAYS]
        return pipelines


@contextmanager
def _remembering_operators(context: Any) -> Iterator[None]:
    """Type each operator once for given numbers, where Numba tries every ufunc on every use."""
    resolve = type(context).resolve_function_type

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or function not in _OPERATORS or not _are_scalars(function, arguments):
            return resolve(context, function, arguments, keywords)
        key = function, *arguments
        if key not in _SIGNATURES:
            _SIGNATURES[key] = resolve(context, function, arguments, keywords)
        return _SIGNATURES[key]

    with _replaced(context, "resolve_function_type", remembered):
        yield


def _are_scalars(function: Any, arguments: Any) -> bool:
    """Say whether the operands are numbers, or an array and the numbers that index it."""
    if function in (operator.getitem, operator.setitem) and isinstance(arguments[0], types.Array):
        index: Any = arguments[1]
        arguments = *getattr(index, "types", [index]), *arguments[2:]
    return all(isinstance(argument, types.Number | types.Boolean) for argument in arguments)


def _plain_messages() -> Any:
    # Numba colours a message in advance for each statement, and sets up the terminal each time.
    return _replaced(errors.termcolor(), "_markup", lambda message, *_, **__: message)


@contextmanager
def _replaced(owner: Any, name: str, method: Any) -> Iterator[None]:
    is_outermost = name not in vars(owner)
    setattr(owner, name, method)
    try:
        yield
    finally:
        if is_outermost:
            delattr(owner, name)


LEAN: dict[str, Any] = {"pipeline_class": _Pipeline} if numba.version_info.short >= (0, 62) else {}
"""The options of `njit` for this compiler. Older releases run LLVM's passes in another way."""
