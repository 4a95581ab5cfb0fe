"""Start a new plugin package from a working example."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from string import Template
from typing import Any

from core.plugin import Command, InputError, hookimpl, installed

# By kind, the words that put the new method to use.
_USES = {
    "model": "model={} run",
    "distribution": "distribution={} run",
    "quantile": "quantile={} run",
    "backtest": '"backtests=[{}]" run',
    "scorer": "scorer={} +model=ewma sweep",
}
_ALL_KINDS = (
    *_USES,
    "dependence",
    "comparison",
    "joint_test",
    "rules",
    "source",
    "transform",
    "reporter",
    "command",
    "backend",
    "extension",
)
# YAML or the command line would read these as something other than a name.
_LITERALS = ("null", "true", "false", "yes", "no", "on", "off", "inf", "nan")
_RESERVED = {*_LITERALS, *_ALL_KINDS, "new", "bundled"}
_LONGEST = 30


@dataclass(frozen=True)
class NewPlugin(Command):
    """Start a package for a new model, distribution, quantile, backtest or scorer."""

    name = "plugins new"
    arguments = "KIND NAME"

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> int:
        if settings or len(arguments) != 2 or arguments[0] not in _USES:
            raise InputError(
                "Give a kind and a name, as in: plugins new model my_model. "
                f"The kinds are {', '.join(_USES)}."
            )
        kind, name = arguments
        _check_name(name)
        folder = Path(f"tailsweep-{name.replace('_', '-')}")
        use = f"python -m core {_USES[kind].format(name)}"
        values = {
            "kind": kind,
            "name": name,
            "project": folder.name,
            "Class": f"{name.removesuffix(f'_{kind}')}_{kind}".title().replace("_", ""),
            "use": use,
        }
        module = f"tailsweep_{name}/__init__.py"
        sources = {
            "pyproject.toml": "pyproject.toml",
            "README.md": "README.md",
            module: f"{kind}.py",
            f"tests/test_{name}.py": "test.py",
        }
        _write(folder, {path: _filled(template, values) for path, template in sources.items()})
        print(
            f"Made {folder}. The {kind} is in {folder / module}. Next:\n\n"
            f"  pip install -e ./{folder}\n  python -m core plugins check {name}\n  {use}"
        )
        return 0


def _check_name(name: str) -> None:
    if len(name) > _LONGEST or not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", name):
        raise InputError(
            f"'{name}' cannot be a name. Start with a letter, and use at most {_LONGEST} small "
            "letters, digits and single underscores, as in my_model."
        )
    if name in _RESERVED:
        raise InputError(f"'{name}' is reserved. Choose another name.")
    # An entry point of the same name would replace a bundled plugin, with all of its methods.
    points = [p for group in ("tailsweep", "tailsweep.bundled") for p in entry_points(group=group)]
    owners = [kind for kind in _ALL_KINDS if name in installed(kind)]
    owners += ["plugin" for point in points if point.name == name]
    if owners:
        raise InputError(f"An installed {owners[0]} is called '{name}'. Choose another name.")


def _filled(template: str, values: dict[str, str]) -> str:
    path = Path(__file__).parent / "templates" / f"{template}.in"
    return Template(path.read_text(encoding="utf-8")).substitute(values)


def _write(folder: Path, files: dict[str, str]) -> None:
    try:
        folder.mkdir()
    except FileExistsError:
        raise InputError(f"{folder} already exists. Move it, or choose another name.") from None
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Run this elsewhere.") from None
    try:
        for path, text in files.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None


@hookimpl
def tailsweep_command() -> type[NewPlugin]:
    return NewPlugin
