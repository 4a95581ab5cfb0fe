"""One job of a multirun, in whichever process Hydra's launcher puts it."""

import json
import math
import os
import traceback
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from .._config.grid import single, swept
from .._config.settings import Settings
from .._errors import FitError, InputError
from .._jobs.commands import ValidatedRun
from .._registry import installed
from .._runtime.files import replacing
from .._runtime.inside import end_with
from .._spec.options import option_types, plain
from .composer import user_settings
from .execute import perform_all

RECORD = Path(".hydra", "outcome.json")


@dataclass(frozen=True)
class Launched:
    varied_methods: dict[str, list[Any]]
    """The methods of all the jobs, for each group in which they differ."""
    unless_set: dict[str, Any]
    multirun: str
    """An identifier that tells its records from those of an earlier multirun in the folder."""
    command_line: str
    launcher_pid: int

    def __call__(self, config: DictConfig) -> float:
        """Run the job, and give its validation score. Nothing is raised, so that others go on."""
        hydra = HydraConfig.get()
        if hydra.runtime.choices["hydra/launcher"] == "joblib" and os.getpid() != self.launcher_pid:
            end_with(self.launcher_pid)
        folder = Path(hydra.runtime.output_dir)
        chosen = list(hydra.overrides.task)
        record: dict[str, Any] = {"multirun": self.multirun, "overrides": chosen, "status": None}
        _keep(record, folder)
        try:
            given = self.unless_set | with_own_options(user_settings(config), self.varied_methods)
            with open(folder / "tailsweep.log", "w", encoding="utf-8") as log, redirect_stdout(log):
                record |= self._perform(given, folder)
        except (InputError, FitError, OSError) as error:
            record |= {"status": 1 + isinstance(error, InputError), "failures": [str(error)]}
        except Exception as error:
            if config.debug:
                raise
            traceback.print_exc()
            record |= {"status": 1, "failures": [f"{type(error).__name__}: {error}"]}
        _keep(record, folder)
        score: Any = record.get("validation_score")
        return math.inf if score is None else score

    def _perform(self, given: dict[str, Any], folder: Path) -> dict[str, Any]:
        validate = (given.get("command") or "run") == "run"
        status, result = perform_all(
            given, (), folder, self.command_line, ValidatedRun() if validate else None
        )
        record = {"status": status, "failures": [] if result is None else result.failures}
        if result is None or "leaderboard" not in result.tables:
            return record
        board, settings = result.leaderboard, Settings.parse(given)
        tried = [single(settings)] if validate else swept(settings)[0]
        # On a short history a sweep expands the windows that it was free to choose.
        by_label = {c.label: c for one in tried for c in (one, replace(one, window=None))}
        known = {label: plain(candidate.settings()) for label, candidate in by_label.items()}
        # An estimator may have chosen its options by the data.
        known |= {
            facts["candidate"]: facts["winner"]["settings"] for facts in result.info["assets"]
        }
        labels = board["candidate"][board["rank"].notna()].unique()
        return record | {
            "validation_score": float(board["validation_score"][board["rank"].eq(1)].mean()),
            "candidates": [known[label] for label in labels if label in known],
        }


def with_own_options(given: dict[str, Any], varied_methods: dict[str, list[Any]]) -> dict[str, Any]:
    """Leave out the options that belong only to other jobs' methods, as a sweep would."""
    dropped = set()
    for group, names in varied_methods.items():
        options = {name: set(option_types(cls)) for name, cls in installed(group).items()}
        in_play = {option for name in names for option in options.get(str(name), ())}
        dropped |= {f"{group}.{o}" for o in in_play - options.get(str(given[group]), set())}
    return {key: value for key, value in given.items() if key not in dropped}


def _keep(record: dict[str, Any], folder: Path) -> None:
    # On a full disk the job counts as unfinished, which it is.
    with suppress(OSError):
        (folder / RECORD).parent.mkdir(exist_ok=True)
        with replacing(folder / RECORD) as scratch:
            scratch.write_text(json.dumps(record, indent=2), encoding="utf-8")
