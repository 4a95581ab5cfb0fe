"""Sort the command line into a command, overrides, and Hydra's own flags."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .._errors import InputError, unknown
from .._registry import installed

BUILT_IN = {
    "run": "One candidate: rolling forecasts over the test period, backtests and scores.",
    "sweep": "Rank a grid of candidates on validation, then test the best.",
    "forecast": "VaR and ES for the days after the data ends.",
    "fit": "Parameters on the whole sample, with robust standard errors.",
    "backtest": "Tests and scores for forecasts made elsewhere.",
    "plugins": "What is installed; with names, their options.",
}
_CONFIG_FLAGS = {
    "--config-path": "folder",
    "-cp": "folder",
    "--config-dir": "folder",
    "-cd": "folder",
    "--config-name": "name",
    "-cn": "name",
}
_HYDRA_VALUE_FLAGS = ("--cfg", "-c", "--package", "-p")
_HYDRA_FLAGS = ("--resolve", "--hydra-help", "--info", "-i", "-m", "--multirun")
_INFO_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


@dataclass
class Invocation:
    command: str | None = None
    words: list[str] = field(default_factory=list)
    """Bare words for the command."""
    overrides: list[str] = field(default_factory=list)
    hydra: list[str] = field(default_factory=list)
    """Flags and `hydra.*` overrides, passed on as they are."""
    config_folder: Path | None = None
    config_name: str | None = None
    help: bool = False
    version: bool = False

    @property
    def multirun(self) -> bool:
        return bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(self.hydra))

    @property
    def shows_config(self) -> bool:
        return bool({"--cfg", "-c", "--info", "-i", "--hydra-help"} & set(self.hydra))


def parse(arguments: Sequence[str]) -> Invocation:
    found = Invocation()
    rest = [part for a in arguments for part in (a.split("=", 1) if a.startswith("--") else [a])]
    while rest:
        argument = rest.pop(0)
        if argument in ("-h", "--help"):
            found.help = True
        elif argument == "--version":
            found.version = True
        elif argument.startswith("-"):
            _take_flag(argument, rest, found)
        elif re.match(r"[+~]*hydra[./]", argument):
            found.hydra.append(argument)
        elif re.match(r"[+~]*[\w.]+=|~[\w.]+$", argument):
            found.overrides.append(argument)
        else:
            found.words.append(argument)
    _take_command(found)
    return found


def _take_flag(flag: str, rest: list[str], found: Invocation) -> None:
    if flag in _HYDRA_FLAGS:
        topic = (
            [rest.pop(0)] if flag in ("--info", "-i") and set(rest[:1]) & {*_INFO_TOPICS} else []
        )
        found.hydra += [flag, *(topic or ["all"] * (flag in ("--info", "-i")))]
        return
    if flag not in (*_CONFIG_FLAGS, *_HYDRA_VALUE_FLAGS):
        raise InputError(
            f"Unknown flag {flag}. Settings are written key=value, as in window=500; "
            "--help lists them."
        )
    if not rest:
        raise InputError(f"{flag} needs a value.")
    value = rest.pop(0)
    if flag in _HYDRA_VALUE_FLAGS:
        found.hydra += [flag, value]
    elif _CONFIG_FLAGS[flag] == "folder":
        found.config_folder = Path(value).expanduser().resolve()
    else:
        found.config_name = value


def _take_command(found: Invocation) -> None:
    commands = {*BUILT_IN, *installed("command")}
    words = found.words
    for i, word in enumerate(words):
        for length in (2, 1):
            name = " ".join(words[i : i + length])
            if name in commands and (length == 1 or " " not in word):
                found.command, found.words = name, words[:i] + words[i + length :]
                break
        if found.command:
            break
    plugin = installed("command").get(found.command or "")
    if found.words and not (found.command == "plugins" or (plugin and plugin.arguments)):
        raise _stray(found, commands)


def _stray(found: Invocation, commands: set[str]) -> InputError:
    word = found.words[0]
    if word in commands:
        return InputError(f"Give one command, not both {found.command} and {word}.")
    if Path(word).is_file():
        return InputError(f"To read that file, write data.path={word}.")
    error = unknown("command", word, commands)
    if "Did you mean" not in str(error) and found.overrides:
        return InputError(
            f"'{word}' is neither a command nor key=value. Put a value that has spaces in quotes, "
            'as in "data.path=my prices.csv".'
        )
    return error
