"""Tab completion: Hydra's shell scripts, answered with commands, keys and choices."""

import os
import sys
from contextlib import suppress
from glob import escape, glob
from unittest.mock import patch

from .._config.defaults import defaults
from .._errors import InputError
from .._registry import installed
from .arguments import Invocation, parse
from .composer import Composer
from .hydra_internals import Hydra
from .listing import hydra_help_text


def hydra_help(invocation: Invocation) -> None:
    hydra = Hydra("tailsweep", Composer(invocation.folders, None))
    print(hydra_help_text(hydra.format_config_groups(lambda group: group.startswith("hydra"))))


def shell_completion(invocation: Invocation) -> None:
    action, _, shell = " ".join(invocation.overrides).partition("=")
    if action not in ("install", "uninstall", "query") or shell not in ("bash", "zsh", "fish"):
        raise InputError("-sc takes install=SHELL or uninstall=SHELL, for bash, zsh or fish.")
    if action == "query":
        print("\n".join(completions(os.environ.get("COMP_LINE", ""))))
        return
    # The script completes the command that is named here, and `python -m core` is not one word.
    with patch.object(sys, "argv", ["tailsweep"]):
        Hydra("tailsweep", Composer([], None)).shell_completion(None, invocation.overrides)


def completions(line: str) -> list[str]:
    earlier, _, word = line.rpartition(" ")
    words, folders = earlier.split(), []
    for flag, value in zip(words, words[1:], strict=False):
        with suppress(InputError):
            folders += parse([flag, value]).folders
    composer = Composer(folders, None)
    plus = word[: len(word) - len(word.lstrip("+~"))]
    key, equals, text = word.removeprefix(plus).partition("=")
    if not equals:
        groups = Hydra("tailsweep", composer).list_all_config_groups()
        keys = {*defaults(), *composer.names.types, *groups, "hydra.run.dir", "hydra.verbose"}
        commands = [name.split()[0] for name in installed("command")]
        found = [*(f"{plus}{name}=" for name in keys), *commands]
    elif choices := composer.get_group_options(key):
        listed, comma, _ = text.rpartition(",")
        found = [f"{plus}{key}={listed}{comma}{choice}" for choice in choices]
    else:
        found = [f"{plus}{key}={file}" for file in glob(f"{escape(text)}*")]
    return sorted({candidate for candidate in found if candidate.startswith(word)})
