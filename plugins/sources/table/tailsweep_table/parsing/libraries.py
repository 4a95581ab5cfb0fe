"""The libraries that only some formats need, and that a lean install leaves out."""

from importlib.util import find_spec

from core.plugin import InputError


def require(module: str, need: str) -> None:
    """Raise unless the module is installed. `need` is what needs it, and opens the message."""
    if find_spec(module) is None:
        package = module.replace("_", "-")
        raise InputError(f"{need} needs {package}, which is not installed: pip install {package}")
