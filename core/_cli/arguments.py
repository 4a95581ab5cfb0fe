"""Sort the command line into a command, overrides and flags."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from .._errors import InputError, nearest, unknown
from .._registry import installed, registry
from .._spec.requirements import first_party
from .._spec.spelling import pasteable

# Hydra's flags. Its own parser is not used, since it cannot be built on Python 3.14.
_SWITCHES = ("--help", "--version", "--multirun", "--resolve", "--hydra-help", "--shell-completion")
_WITH_VALUE = ("--cfg", "--package", "--config-name", "--config-dir", "--config-path")
_SHORT = {
    "-h": "--help",
    "-m": "--multirun",
    "-sc": "--shell-completion",
    "-i": "--info",
    "-c": "--cfg",
    "-p": "--package",
    "-cn": "--config-name",
    "-cd": "--config-dir",
    "-cp": "--config-path",
}
_INFO_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


@dataclass
class Invocation:
    command: str | None = None
    words: list[str] = field(default_factory=list)
    """The bare words that are left for the command."""
    overrides: list[str] = field(default_factory=list)
    flags: dict[str, str] = field(default_factory=dict)
    """The flags by their long names, with any values."""
    folders: list[Path] = field(default_factory=list)
    """The folders that hold the user's configs."""


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def is_for_hydra(override: str) -> bool:
    return bool(re.match(r"[+~]*hydra[./]", override))


def parse(arguments: Sequence[str]) -> Invocation:
    found = Invocation()
    rest = [part for a in arguments for part in (a.split("=", 1) if a.startswith("--") else [a])]
    while rest:
        argument = rest.pop(0)
        if argument.startswith("-"):
            _take_flag(_SHORT.get(argument, argument), rest, found)
        elif is_for_hydra(argument) or re.match(r"[+~]*\w+(\.[^=/\\]+)?=|~[\w.]+$", argument):
            found.overrides.append(argument)
        else:
            found.words.append(argument)
    if found.flags.keys() & {"--resolve", "--package"} and "--cfg" not in found.flags:
        raise InputError("--resolve and --package apply only with --cfg job.")
    if found.flags.get("--cfg", "job") not in ("job", "hydra", "all"):
        raise InputError("--cfg takes job, hydra or all.")
    _take_command(found)
    return found


def _take_flag(flag: str, rest: list[str], found: Invocation) -> None:
    if flag in _SWITCHES:
        found.flags[flag] = ""
    elif flag == "--info":
        found.flags[flag] = rest.pop(0) if rest and rest[0] in _INFO_TOPICS else "all"
    elif flag not in _WITH_VALUE:
        raise InputError(
            f"Unknown flag {flag}. Settings are written key=value, as in window=500; "
            "--help lists them."
        )
    elif not rest:
        raise InputError(f"{flag} needs a value.")
    elif flag in ("--config-dir", "--config-path"):
        found.folders.append(Path(rest.pop(0)).expanduser().resolve())
        if not found.folders[-1].is_dir():
            raise InputError(f"The config folder {found.folders[-1]} does not exist.")
    else:
        found.flags[flag] = rest.pop(0)


def _take_command(found: Invocation) -> None:
    commands = set(installed("command"))
    # Those of a plugin that is absent count too, so that the error can name it.
    known = commands.union(
        *(own.get("offers", ()) for own in first_party().values() if "command" in own["kinds"])
    )
    words = found.words
    for i, length in product(range(len(words)), (2, 1)):
        name = " ".join(words[i : i + length])
        if name in known and (length == 1 or " " not in words[i]):
            found.command, found.words = name, words[:i] + words[i + length :]
            break
    plugin = registry().entry("command", found.command).method if found.command else None
    if found.words and not (plugin and plugin.arguments):
        raise _stray(found, commands)


def _stray(found: Invocation, commands: set[str]) -> InputError:
    word = found.words[0]
    if word in commands:
        return InputError(f"Give one command, not both {found.command} and {word}.")
    if Path(word).is_file():
        remedy = ["-cn", word] if word.endswith(".yaml") else [{"data.path": word}]
        return InputError(f"To read that file, write {pasteable(*remedy)}.")
    if found.overrides and not nearest(word, commands):
        return InputError(
            f"'{word}' is neither a command nor key=value. Put a setting that has spaces in double "
            'quotes, as in "data.path=my prices.csv".'
        )
    return unknown("command", word, commands)
