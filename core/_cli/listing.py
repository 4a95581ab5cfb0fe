"""The texts of `--help` and `plugins`."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

from .._config.defaults import CONF, GROUPS, defaults, meanings
from .._config.keys import prefix_of
from .._registry import KINDS, Entry, installed, registry
from .._spec.base import Method
from .._spec.options import plain, spelled, summary

WIDTH = 100
_USAGE = """\
tailsweep forecasts Value-at-Risk and Expected Shortfall, and tests the forecasts.

Usage: python -m core [key=value ...] [COMMAND]        (or: tailsweep ...)

  python -m core +model=har sweep
  python -m core data.path=prices.csv model=garch,gjr window=500,1000 sweep
  python -m core data.path=prices.csv position=1000000 forecast"""
_FLAGS = [
    ("--cfg job", "show the composed config, and stop"),
    ("-m", "Hydra's multirun: a job for each combination of comma lists"),
    ("-cn FILE.yaml", "start from a config, such as a result's config.yaml"),
    ("-cd FOLDER", "also look in FOLDER for experiments and presets, as in FOLDER/model/NAME.yaml"),
    ("-sc install=bash", 'tab completion: eval "$(tailsweep -sc install=bash)"; or zsh, or fish'),
]
_HYDRA_FLAGS = [
    ("--cfg hydra", "show Hydra's own settings; -p KEY shows one part, --resolve fills in ${...}"),
    ("--info [TOPIC]", "show defaults, defaults-tree, config, searchpath, plugins, or all"),
    ("hydra.run.dir=FOLDER", "the same as out; for a multirun it is hydra.sweep.dir"),
    ("hydra.verbose=true", "log the composed settings and each step"),
]


def hydra_help_text(groups: str) -> str:
    flags = _columns([*_FLAGS, *_HYDRA_FLAGS])
    return f"Hydra {version('hydra-core')}\n\nFlags:\n{flags}\n\nConfig groups:\n{groups}"


def help_text(folders: Sequence[Path] = ()) -> str:
    def choices_of(group: str) -> str:
        files = (f.stem for folder in (CONF, *folders) for f in folder.glob(f"{group}/*.yaml"))
        methods = [*installed(group), defaults()[group]] if group in GROUPS else []
        return ", ".join(sorted({*methods, *files}))

    jobs_first = sorted(installed("command").values(), key=lambda command: not command.is_job)
    commands = [(f"{c.name} {c.arguments}".strip(), summary(c)) for c in jobs_first]
    keys = [(f"{key}={spelled(defaults()[key])}", text) for key, text in meanings().items()]
    readers = [cls for kind in KINDS for cls in installed(kind).values()]
    reading = dict(option for cls in readers if prefix_of(cls) == "data" for option in options(cls))
    choices = [(f"{group}=", choices_of(group)) for group in GROUPS]
    choices.append(("backtests=[...]", ", ".join(installed("backtest"))))
    choices.append(("+experiment=", choices_of("experiment")))
    sections = {
        "Commands": commands,
        "Choices (`plugins NAME` gives the options of each)": choices,
        "Keys, with their defaults": keys,
        "Reading data (detected unless set)": list(reading.items()),
        "Flags (--hydra-help has more)": _FLAGS,
    }
    parts = [f"{title}:\n{_columns(rows)}" for title, rows in sections.items()]
    return "\n\n".join([_USAGE, *parts, *_problems()])


def plugins_text(names: Sequence[str]) -> str:
    """List all methods, or describe in full those that have the given names or kinds."""
    if names:
        return "\n\n".join(map(_in_full, registry().select(names)))
    parts = []
    for kind in KINDS:
        rows = [(name, _in_brief(entry)) for name, entry in registry().entries(kind).items()]
        if rows:
            parts.append(f"{kind}:\n{_columns(rows)}")
    return "\n\n".join([*parts, "`plugins NAME` explains the options.", *_problems()])


def options(cls: type[Method]) -> list[tuple[str, str]]:
    """Give each option as a pair of key=default and its meaning."""
    prefix, method = prefix_of(cls), cls()
    return [
        (f"{prefix}.{f.name}={spelled(plain(getattr(method, f.name)))}", f.metadata.get("help", ""))
        for f in fields(cls)
    ]


def _in_brief(entry: Entry) -> str:
    names = ", ".join(field.name for field in fields(entry.method))
    text = f"{summary(entry.method)} [{entry.package} {entry.version}]"
    return f"{text}\nOptions: {names}" if names else text


def _in_full(entry: Entry) -> str:
    cls = entry.method
    lines = [f"{cls.kind} {cls.name} [{entry.package} {entry.version}]", f"  {summary(cls)}"]
    if fields(cls):
        lines.append(_columns(options(cls)))
    if cls.grid:
        tried = (f"{key}={','.join(map(spelled, values))}" for key, values in cls.grid.items())
        lines.append(f"  A sweep tries {' '.join(tried)}")
    if not cls.in_default_sweep:
        lines.append("  A sweep takes it only by name.")
    return "\n".join(lines)


def _problems() -> list[str]:
    return [f"warning: {problem}" for problem in registry().problems]


def _columns(rows: Iterable[tuple[str, str]], left: int = 29) -> str:
    lines = []
    for head, text in rows:
        wrapped = [w for part in text.split("\n") for w in textwrap.wrap(part, WIDTH - left)] or [
            ""
        ]
        if len(head) + 4 > left:
            wrapped.insert(0, "")
        lines.append(f"  {head}".ljust(left) + wrapped[0])
        lines += [" " * left + line for line in wrapped[1:]]
    return "\n".join(line.rstrip() for line in lines)
