"""The GARCH family."""

from core.plugin import Model, hookimpl

from ._threshold import GJR, Garch, PowerGarch


@hookimpl
def tailsweep_model() -> list[type[Model]]:
    return [Garch, GJR, PowerGarch]
