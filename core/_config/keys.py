"""The one table of keys, and the types of the options that plugins add to them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from .._registry import KINDS, installed
from .._spec.base import Method
from .._spec.options import option_types
from .._spec.services import SERVICES
from .._spec.units import Tail
from .defaults import GROUPS

Role = Literal[
    "candidate",
    "choice",
    "command",
    "data",
    "invocation",
    "machine",
    "presentation",
    "scoring",
    "simulation",
    "target",
    "testing",
]


class Key(NamedTuple):
    """A key of conf/config.yaml, which has its default and its meaning."""

    type: Any
    """The type of one value. A sweep also takes a list of them for a key of a candidate."""
    role: Role
    commands: tuple[str, ...]
    """The commands that read it. A command that this table never names is taken to read all."""
    is_path: bool = False


_TESTING = ("run", "sweep")
_FORECASTING = (*_TESTING, "forecast", "update")
_JUDGING = (*_TESTING, "backtest")
_JOBS = (*_JUDGING, "forecast", "fit")
_ALL = (*_JOBS, "update")
_BLOCKS = list[dict[str, Any]] | None

KEYS = {
    "command": Key(str | None, "command", _JOBS),
    "data.path": Key(Any, "data", _ALL, is_path=True),
    "data.source": Key(str | None, "data", _ALL),
    "model": Key(Any, "candidate", (*_FORECASTING, "fit")),
    "distribution": Key(Any, "candidate", (*_FORECASTING, "fit")),
    "quantile": Key(Any, "candidate", _FORECASTING),
    "dependence": Key(Any, "candidate", _FORECASTING),
    "window": Key(int | None, "candidate", _FORECASTING),
    "refit": Key(int | None, "candidate", _FORECASTING),
    "horizon_method": Key(
        Literal["simulate", "scale", "aggregate"] | None, "candidate", _FORECASTING
    ),
    "grid": Key(_BLOCKS, "choice", (*_TESTING, "forecast", "fit")),
    "by_asset": Key(_BLOCKS, "choice", ("run", "forecast", "update")),
    "yardstick": Key(Any, "choice", ("sweep",)),
    "finalists": Key(Literal["model", "all"], "choice", ("sweep",)),
    "criterion": Key(Literal["aic", "bic"] | None, "choice", ("fit",)),
    "levels": Key(tuple[float, ...], "target", (*_FORECASTING, "backtest")),
    "tail": Key(Tail | None, "target", (*_FORECASTING, "backtest")),
    "horizon": Key(int, "target", (*_FORECASTING, "backtest")),
    "paths": Key(int, "simulation", _FORECASTING),
    "seed": Key(int, "simulation", _ALL),
    "split.test": Key(Any, "scoring", (*_TESTING, "fit")),
    "split.validation": Key(Any, "scoring", _TESTING),
    "fit_on": Key(Literal["all", "training"], "scoring", ("fit",)),
    "scorer": Key(Any, "scoring", _JUDGING),
    "significance": Key(float, "testing", (*_JUDGING, "update")),
    "backtests": Key(tuple[str, ...] | None, "testing", _JUDGING),
    "rules": Key(str | None, "testing", _ALL),
    "position": Key(float | None, "presentation", (*_FORECASTING, "backtest")),
    "confidence": Key(float, "presentation", _ALL),
    "reporters": Key(tuple[str, ...] | None, "presentation", _ALL),
    "n_jobs": Key(int, "machine", _ALL),
    "backend": Key(str, "machine", _ALL),
    "scheduler": Key(str | None, "machine", _ALL, is_path=True),
    "also": Key(dict[str, dict[str, Any]] | None, "invocation", _JOBS),
    "out": Key(Any, "invocation", _ALL, is_path=True),
    "store": Key(Any, "invocation", _ALL, is_path=True),
    "debug": Key(bool, "invocation", _ALL),
    "progress": Key(bool | None, "invocation", _ALL),
}
PATH_KEYS = [name for name, key in KEYS.items() if key.is_path]


def keys(*roles: Role) -> set[str]:
    """Name the top-level keys of a config that have any of these roles.

    Args:
        *roles: "candidate" is one way to forecast, and "choice" how one is picked. "data" is
            what is read, "target" what is forecast, and "simulation" how paths are drawn. "scoring"
            and "testing" say how forecasts are judged, and "presentation" how they are shown.
            "machine" is where the work is done. "invocation" is never saved in a config, and
            "command" is the command itself.
    """
    return {name.partition(".")[0] for name, key in KEYS.items() if key.role in roles}


def reads(command: str, key: str) -> bool:
    """Say whether a command reads a key.

    Args:
        command: The name of a command. One from another package is taken to read every key.
        key: A top-level or a dotted key. An option is read wherever its method is.
    """
    head = "backtests" if key.startswith("backtest") else key.partition(".")[0]
    rows = [row for name, row in KEYS.items() if name in (key, head) or name.startswith(f"{key}.")]
    return command not in _ALL or not rows or any(command in row.commands for row in rows)


def prefix_of(cls: type[Method]) -> str:
    """Give what the user types before the name of one of its options."""
    if cls.kind in ("source", "transform"):
        return "data"
    if cls.kind in ("backtest", "comparison"):
        return f"backtest.{cls.name}"
    return cls.kind if cls.kind in GROUPS else cls.name.split()[-1]


class KeyTypes(dict[str, list[Any]]):
    """The type hints of the paths and of the installed plugins' options, by dotted key."""

    def __init__(self) -> None:
        found = defaultdict(list, {key: [str | None] for key in PATH_KEYS})
        # The other kinds are chosen by name alone, or not at all.
        for kind in set(KINDS) - {"rules", "backend", "extension", *SERVICES}:
            for cls in installed(kind).values():
                for name, hint in option_types(cls).items():
                    found[f"{prefix_of(cls)}.{name}"].append(hint)
        super().__init__(found)

    def holds_text(self, key: str) -> bool:
        """Say whether its values are names, so that 2024.10 or NO must stay as it was written."""
        if key == "by_asset.asset":
            return True
        # A block of `grid`, or a step of `also`, has the same keys one level down.
        parts = key.split(".")
        inner = (".".join(parts[start:]) for start in range(len(parts)))
        hints = next((self[name] for name in inner if name in self), [Any])
        return all(leaf in (str, Path, type(None)) for hint in hints for leaf in _leaves(hint))


def _leaves(hint: Any) -> Iterator[Any]:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Literal:
        yield from map(type, arguments)
    elif not arguments:
        yield hint
    else:
        for argument in arguments[1:] if origin in (dict, Mapping) else arguments:
            if argument is not Ellipsis:
                yield from _leaves(argument)
