"""A multirun: check its jobs, let Hydra's sweeper launch them, and sum up."""

import json
import math
import os
import sys
from pathlib import Path
from typing import Any
from uuid import uuid4

from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from .._config.defaults import GROUPS
from .._config.grid import LARGEST_GRID, single, swept
from .._config.keys import reads
from .._config.settings import Settings
from .._errors import InputError
from .._jobs.data import source_for
from .._jobs.perform import command_named
from .._results.folder import ResultFolder
from .._runtime.store import store_folder
from .._spec.options import convert
from .._spec.spelling import pasteable, quoted, uninterpolated
from .arguments import is_for_hydra, warn
from .composer import Composer, user_settings
from .execute import claimed_folder
from .hydra_internals import Callbacks
from .launched import RECORD, Launched, with_own_options
from .overrides import by_key

_CHECKED_VALUES = 20


class Multirun:
    def __init__(self, composer: Composer, files: DictConfig, words: list[str]) -> None:
        self.composer, self.name = composer, files.hydra.job.config_name
        self.for_hydra = [word for word in words if is_for_hydra(word)]
        typed = by_key([*_params(files), *(word for word in words if not is_for_hydra(word))])
        composer.axes = {k: axis for k, text in typed.items() if (axis := composer.axis(k, text))}
        composer.shared = [f"{k}={text}" for k, text in typed.items() if k not in composer.axes]
        self.first_job = self._words({})
        self.config = composer.load_configuration(self.name, self.first_job)

    def launch(self, command_line: str) -> int:
        config, hydra = self.config, self.config.hydra
        self._prepare_sweeper(user_settings(config))
        varied_methods = self._check_jobs()
        with claimed_folder(output_folder(config, "sweep"), "multirun") as path, ResultFolder(path):
            unless_set = {"progress": False, "store": str(store_folder(None, path.resolve()))}
            if hydra.runtime.choices["hydra/launcher"] != "basic":
                # The jobs themselves run side by side.
                unless_set["n_jobs"] = hydra.launcher.get("cpus_per_task") or 1
            job = Launched(varied_methods, unless_set, uuid4().hex, command_line, os.getpid())
            hydra.mode, hydra.sweep.dir = RunMode.MULTIRUN, uninterpolated(str(path.resolve()))
            folder = quoted(uninterpolated(str(path.resolve())))
            for_jobs = [f"hydra.sweep.dir={folder}", "hydra.mode=MULTIRUN", "hydra.job.chdir=false"]
            hydra.overrides.hydra = [*self.for_hydra, *for_jobs]
            self._sweep(job)
            return _summarise(path, job.multirun)

    def _words(self, positions: dict[str, int]) -> list[str]:
        """Give the overrides of one job, as the sweeper would give them."""
        words = list(self.for_hydra)
        for key, axis in self.composer.axes.items():
            value = axis.values[positions.get(key, 0)]
            words.append(f"{key}={quoted(value) if axis.is_wrapped else value}")
        return words

    def _prepare_sweeper(self, given: dict[str, Any]) -> None:
        axes, hydra = self.composer.axes, self.config.hydra
        if hydra.runtime.choices["hydra/sweeper"] == "basic":
            for key, axis in axes.items():
                if axis.is_interval:
                    raise InputError(f"{key} is given a range for hydra/sweeper=optuna: add it.")
            if math.prod(len(axis.values) for axis in axes.values()) > LARGEST_GRID:
                raise InputError(
                    f"That is more than {LARGEST_GRID:,} jobs. Try fewer values, or search with "
                    "hydra/sweeper=optuna."
                )
        elif (given.get("command") or "run") not in ("run", "sweep"):
            raise InputError(
                f"A sweeper tunes on the validation score, and {given['command']} has none. "
                "Use run or sweep."
            )
        elif OmegaConf.select(hydra, "sweeper.sampler.seed", default=0) is None:
            # With the seed that it began with, a stored study would repeat its first trials.
            done = _trials(hydra.sweeper) if hydra.sweeper.get("storage") else 0
            hydra.sweeper.sampler.seed = convert(given.get("seed", 0), int, "seed") + done

    def _check_jobs(self) -> dict[str, list[Any]]:
        """Check the first job, and one for each other value. Give the methods that vary."""
        configs = [self.config]
        for key, axis in self.composer.axes.items():
            for position in range(1, len(axis.values))[
                : None if key in GROUPS else _CHECKED_VALUES
            ]:
                words = self._words({key: position})
                configs.append(self.composer.load_configuration(self.name, words))
        if any(_params(config) != _params(self.config) for config in configs):
            raise InputError("These experiments differ in hydra.sweeper.params: run each alone.")
        jobs = [user_settings(config) for config in configs]
        varied_methods = {g: [job[g] for job in jobs] for g in GROUPS if g in self.composer.axes}
        for given in jobs:
            check(with_own_options(given, varied_methods))
        return varied_methods

    def _sweep(self, job: Launched) -> None:
        config = self.config
        if _params(config):
            config.hydra.sweeper.params = None  # They are among the axes.
        axes = [f"{key}={axis.for_sweeper}" for key, axis in self.composer.axes.items()]
        context = HydraContext(self.composer, Callbacks(config))
        context.callbacks.on_multirun_start(config=config, config_name=self.name)
        try:
            Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=job, config=config
            ).sweep(axes)
        except RuntimeError as error:
            # Such as a job that the cluster ended, or a cluster that is not there.
            cause = " ".join(str(error).strip().partition("\n")[0].split())
            raise OSError(f"The launcher stopped: {cause.rstrip('.')}") from error
        context.callbacks.on_multirun_end(config=config, config_name=self.name)


def output_folder(config: DictConfig, mode: str) -> Any:
    """Give `out`, or else hydra.run.dir or hydra.sweep.dir, as the mode is "run" or "sweep"."""
    own, other = f"hydra.{mode}.dir", f"hydra.{'sweep' if mode == 'run' else 'run'}.dir"
    folder = OmegaConf.select(config, own)
    if folder is None and OmegaConf.select(config, other) is not None:
        warn(f"{other} had no effect: this folder is chosen by out or {own}.")
    if folder is not None and config.out is not None:
        warn(f"{own} had no effect, since out is set.")
    return folder if config.out is None else config.out


def check(given: dict[str, Any]) -> None:
    """Raise what the job would, short of reading data."""
    command = given.get("command") or "run"
    if not command_named(str(command), given).is_job:
        return
    settings = Settings.parse(given)
    source_for(settings)
    if command in ("run", "forecast"):
        single(settings)
    elif reads(command, "model"):
        swept(settings)


def _trials(sweeper: DictConfig) -> int:
    """Count the trials that Optuna's storage already holds of this study."""
    from optuna import get_all_study_summaries

    try:
        studies = get_all_study_summaries(sweeper.storage)
    except Exception as error:
        # Optuna passes on whatever the database raises, and asserts under SQLAlchemy 2.
        raise InputError(
            f"hydra.sweeper.storage cannot be opened ({type(error).__name__}). Give a URL such as "
            'sqlite:///study.db, in a folder that exists. It needs: pip install "sqlalchemy<2"'
        ) from error
    return sum(study.n_trials for study in studies if study.study_name == sweeper.study_name)


def _params(config: DictConfig) -> list[str]:
    return [f"{key}={text}" for key, text in (config.hydra.sweeper.get("params") or {}).items()]


def _summarise(folder: Path, multirun: str) -> int:
    records = {}
    for file in folder.rglob(RECORD.name):
        record = json.loads(file.read_bytes())
        if record["multirun"] == multirun:
            records[str(file.parents[1].relative_to(folder))] = record
    scored = any("validation_score" in record for record in records.values())
    print("\nValidation scores, lower is better:" if scored else "")
    for name in sorted(records, key=lambda name: (len(name), name)):
        record = records[name]
        score = record.get("validation_score")
        state = "done" if record["status"] == 0 else "failed"
        shown = state if score is None else f"{score:.6g}"
        print(f"{name:>4}  {shown:<12}{pasteable(*record['overrides'])}")
        for failure in record.get("failures", ["it did not finish."]):
            print(f"error: job {name}: {failure}", file=sys.stderr)
    print(f"Saved in {folder}")
    if scored:
        print(f"For one leaderboard: {pasteable('python', '-m', 'core', 'gather', folder)}")
    statuses = {record["status"] for record in records.values()}
    return 0 if statuses == {0} else 2 if statuses == {2} else 1
