"""Write docs/configuration.md from conf/config.yaml and the installed plugins."""

import re
from collections.abc import Iterable
from pathlib import Path

from core._cli.listing import options
from core._config.defaults import defaults, meanings
from core._spec.options import spelled
from core.plugin import installed

PAGE = Path(__file__).with_name("configuration.md")
INTRODUCTION = """\
# Configuration

<!-- Written by `make docs` from conf/config.yaml and the plugins. Edit those, not this page. -->

These are all the keys, with their defaults. [The command line](command-line.md) explains how to
write them. `python -m core plugins` describes each installed method in a line, and the
[pages on methods](index.md#contents) do so in full.
"""
SECTIONS = {
    "source": "Reading data",
    "transform": "Transforms of the data",
    "model": "Models",
    "distribution": "Distributions",
    "quantile": "Quantile estimators",
    "dependence": "Dependence",
    "backtest": "Backtests",
    "joint_test": "Joint tests",
    "comparison": "Comparisons",
    "rules": "Supervisors' rules",
    "scorer": "Scorers",
    "reporter": "Reporters",
    "command": "Commands",
    "backend": "Back ends",
}


def escaped(cell: str) -> str:
    """So that Markdown takes a bar for no border, and <name> for no tag."""
    return re.sub(r"<(?=\w)", "&lt;", cell.replace("|", "\\|"))


def table(headers: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *(list(map(escaped, row)) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def names(kind: str) -> str:
    """Name the methods and, where a sweep searches their kind, what it tries."""
    methods = installed(kind)
    if kind not in ("model", "distribution", "quantile", "dependence"):
        return f"Installed: {', '.join(f'`{name}`' for name in methods)}."
    swept: list[str] = []
    others: list[str] = []
    for name, method in methods.items():
        axes = " ".join(f"{key}={','.join(map(spelled, v))}" for key, v in method.grid.items())
        entry = f"`{name}` (`{axes}`)" if axes else f"`{name}`"
        (swept if method.in_default_sweep else others).append(entry)
    named = f" It takes {', '.join(others)} only by name." if others else ""
    return f"A sweep tries {', '.join(swept)}.{named}"


def section(kind: str) -> str:
    methods = installed(kind)
    owners: dict[tuple[str, str], list[str]] = {}
    for name, method in methods.items():
        for option in options(method):
            owners.setdefault(option, []).append(name)
    parts = [f"## {SECTIONS[kind]}", names(kind)]
    if owners:
        # A key such as stress.worst says whose it is.
        shared = len(methods) > 1 and any(f"{of[0]}." not in key for (key, _), of in owners.items())
        rows = ([f"`{key}`", *[", ".join(of)] * shared, text] for (key, text), of in owners.items())
        parts.append(table(["Option and default", *["Of"] * shared, "Meaning"], rows))
    return "\n\n".join(parts)


def page() -> str:
    keys = ([f"`{key}={spelled(defaults()[key])}`", text] for key, text in meanings().items())
    parts = ["## Keys", table(["Key and default", "Meaning"], keys), *map(section, SECTIONS)]
    return "\n\n".join([INTRODUCTION.strip(), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
