"""The plugins of which an installation has one at most, and which core itself calls."""

from typing import Any

from .._errors import InputError
from .requirements import remedy_if_left_out

SERVICES = {
    "sampler": "the plugin monte_carlo",
    "engine": "the estimation engine",
    "driver": "the driver for several assets",
}
found: dict[str, Any] = {}
"""By kind, each service or None. A worker is sent these, so that it need not load every plugin."""


def service_if_installed(kind: str) -> Any:
    if kind not in found:
        from .._registry import installed

        found[kind] = next((cls() for cls in installed(kind).values()), None)
    return found[kind]


def missing_service(kind: str, user: str) -> str | None:
    """Say that `user` needs this kind of plugin, and how to get it, unless it is installed."""
    if service_if_installed(kind) is not None:
        return None
    remedy = remedy_if_left_out(kind) or "The plugins command shows whether it failed to load."
    return f"{user} needs {SERVICES[kind]}, which is not installed. {remedy}".removesuffix(".")


def service(kind: str) -> Any:
    if (installed := found.get(kind) or service_if_installed(kind)) is None:
        raise InputError(f"{missing_service(kind, 'This method')}.")
    return installed
