"""The GARCH family."""

from core.plugin import Model, hookimpl

from ._aparch import Aparch
from ._egarch import Egarch
from ._threshold import GJR, Garch, PowerGarch


@hookimpl
def tailsweep_model() -> list[type[Model]]:
    return [Garch, GJR, PowerGarch, Aparch, Egarch]
