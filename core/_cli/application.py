"""Compose the config, and then show it, run it, or hand it to the sweeper."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

from hydra.core.utils import run_job
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from .._config.keys import KEYS, keys, reads
from .._errors import FitError, InputError
from .._registry import installed
from .._spec.options import is_list
from .._spec.spelling import uninterpolated
from .arguments import Invocation, warn
from .composer import Composer, user_settings
from .execute import claimed_folder, perform_all
from .hydra_internals import Callbacks, Hydra, outcome_of
from .multirun import Multirun, check, output_folder
from .overrides import by_key
from .sources import BLANK

_EXTRAS = {
    "hydra/launcher=submitit": ("hydra_submitit_launcher", "slurm"),
    "hydra/sweeper=optuna": ("hydra_optuna_sweeper", "optuna"),
}
_MULTIRUN_KEYS = ("hydra/launcher", "hydra/sweeper", "hydra.launcher", "hydra.sweep")


def start(invocation: Invocation, command_line: str) -> int:
    """Carry out what the command line asks, and give the exit status."""
    flags, words = invocation.flags, invocation.overrides
    _check_extras(words)
    folders, name = _primary_config(invocation)
    composer = Composer(folders, invocation.command)
    hydra = Hydra("tailsweep", composer)
    with _clear_errors():
        config = composer.from_files(name, words)
        multirun = None
        if "--multirun" in flags or config.hydra.mode == RunMode.MULTIRUN:
            multirun = Multirun(composer, config, words)
            config, words = multirun.config, multirun.first_job
        else:
            composer.finish(config, words)
        given = user_settings(config)
        if flags.keys() & {"--cfg", "--info"}:
            return _show(hydra, name, words, flags, given)
        if config.hydra.job.chdir:
            warn("hydra.job.chdir has no effect: paths are relative to where the command starts.")
        config.hydra.job.chdir = False
        if multirun:
            if invocation.words:
                raise InputError(f"'{invocation.words[0]}' does not go with -m.")
            return multirun.launch(command_line)
        _check_single(composer, config, by_key(words))
        _warn_of_idle(by_key(words), given)
        out = output_folder(config, "run")
    return _run(composer, config, out, invocation, command_line)


def _primary_config(invocation: Invocation) -> tuple[list[Path], str]:
    folders, name = invocation.folders, invocation.flags.get("--config-name")
    file_name = f"{(name or 'config').removesuffix('.yaml')}.yaml"
    for folder in [*folders, Path.cwd()] if name else folders:
        if (file := folder / Path(file_name).expanduser()).is_file():
            return [file.parent, *folders], file.name
    if name:
        where = " or ".join(map(str, [*folders, Path.cwd()]))
        raise InputError(f"There is no config {name} in {where}. Give the path of a .yaml file.")
    return folders, BLANK


def _show(hydra: Hydra, name: str, words: list[str], flags: dict[str, str], given: Any) -> int:
    # Comma lists may be looked at before a command is chosen.
    listed = any(is_list(v) for k, v in given.items() if k.partition(".")[0] in keys("candidate"))
    check({"command": "sweep"} | given if listed else given)
    if "--info" in flags:
        hydra.show_info(flags["--info"], name, words)
    else:
        hydra.show_cfg(name, words, flags["--cfg"], flags.get("--package"), "--resolve" in flags)
    return 0


def _check_single(composer: Composer, config: DictConfig, typed: dict[str, str]) -> None:
    """Refuse or warn of whatever only a multirun reads."""
    choices = config.hydra.runtime.choices
    for key, text in typed.items():
        several_files = composer.is_selection(key, text) and composer.axis(key, text)
        if key.startswith(_MULTIRUN_KEYS) or several_files:
            raise InputError(f"{key}={text} applies only to a multirun: add -m.")
    idle = [group for group in _MULTIRUN_KEYS[:2] if choices[group] != "basic"]
    if config.hydra.sweeper.get("params"):
        idle.append("hydra.sweeper.params")
    if idle:
        warn(f"{' and '.join(idle)} had no effect. Add -m, or hydra.mode: MULTIRUN to the file.")


def _warn_of_idle(typed: dict[str, str], given: dict[str, Any]) -> None:
    """Warn of typed options that belong to a command or a backtest that will not run."""
    command, tests = given.get("command") or "run", given.get("backtests")
    owners = {
        name.split()[-1]: name for name, cls in installed("command").items() if not cls.is_job
    }
    owners |= {key: row.commands[0] for key, row in KEYS.items() if len(row.commands) == 1}
    for key in () if given.get("also") else typed:
        head, test, *_ = f"{key}.".split(".")
        if owners.get(head, command) != command and not (head in KEYS and reads(command, head)):
            warn(f"{key} had no effect: it belongs to the command {owners[head]}.")
        if head == "backtest" and test in installed("backtest") and test not in (tests or test):
            warn(f"{key} had no effect: {test} is not among the backtests.")


def _run(
    composer: Composer, config: DictConfig, out: Any, invocation: Invocation, command_line: str
) -> int:
    def task(job_config: DictConfig) -> int:
        return perform_all(user_settings(job_config), invocation.words, folder, command_line)[0]

    # The result's own config.yaml repeats the job, so Hydra's copy is written only on request.
    asked = "hydra.output_subdir" in by_key(invocation.overrides)
    if config.hydra.output_subdir == ".hydra" and not asked:
        config.hydra.output_subdir = None
    config.hydra.mode = RunMode.RUN
    with claimed_folder(out, "outputs") as folder:
        # If it could not be made, a command that saves will say so, and others need none.
        config.hydra.run.dir = uninterpolated(str(folder) if folder.is_dir() else ".")
        with _clear_errors():
            context = HydraContext(composer, Callbacks(config))
            name = config.hydra.job.config_name
            context.callbacks.on_run_start(config=config, config_name=name)
            done = run_job(task, config, "hydra.run.dir", None, context)
            context.callbacks.on_run_end(config=config, config_name=name, job_return=done)
        return outcome_of(done)


def _check_extras(words: list[str]) -> None:
    for word, (start, (module, extra)) in product(words, _EXTRAS.items()):
        if word.lstrip("+").startswith(start) and not find_spec(f"hydra_plugins.{module}"):
            raise InputError(f'{word} needs an extra: pip install "tailsweep[{extra}]"')


@contextmanager
def _clear_errors() -> Iterator[None]:
    """Turn Hydra's errors into one line each, and undo its set-up of logging."""
    handlers, level = logging.root.handlers[:], logging.root.level
    try:
        yield
    except (InputError, FitError):
        raise
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        cause = str(error.__cause__ or "").partition("\n")[0]
        text = f"{str(error).partition('Config search path')[0]} {cause}"
        raise InputError(f"The config cannot be read: {' '.join(text.split())}") from error
    finally:
        logging.root.handlers = handlers
        logging.root.setLevel(level)
