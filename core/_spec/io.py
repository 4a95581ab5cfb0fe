"""Reporters, commands, extensions and back ends: the outer edge of the program."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from .base import Method

if TYPE_CHECKING:
    import pandas as pd

    from .._jobs.job import Job
    from .._results.result import Result
    from .._results.view import View
    from .data import Dataset
    from .evaluation import Sample


@dataclass(frozen=True)
class Reporter(Method):
    """A presentation of a result, made from the result alone."""

    kind = "reporter"
    writes_files: ClassVar[bool] = True
    """Set this to False if it prints. It then runs on the command line only, after the saving."""

    @abstractmethod
    def report(self, result: Result, folder: Path) -> None:
        """Write files about the `result` into its `folder`, or print it."""

    def text(self, result: Result, full: bool) -> str | None:
        """Optionally give the text of `print(result)`, or that of `result.summary()` if `full`."""
        return None

    def html(self, result: Result) -> str | None:
        """Optionally give a fragment of HTML, which a notebook shows for the `result`."""
        return None

    def figure(self, result: Result, name: str | None, ax: Any) -> Any:
        """Optionally draw the matplotlib figure of `result.plot(name, ax=ax)`."""
        return None


@dataclass(frozen=True)
class Command(Method):
    """A command word, or two such as "plugins new". Its options are the `<last word>.*` keys."""

    kind = "command"
    arguments: ClassVar[str] = ""
    """The bare words that it takes, as `--help` shows them, such as "FOLDER"."""
    is_job: ClassVar[bool] = False
    """Set this to True if it works through a `Job`. The folder `out` is then locked from the
    start, and `settings` names the store in it."""

    @abstractmethod
    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result | int:
        """Carry out the command.

        Args:
            settings: What the user set, less `out`, ready for `core.run(**settings)` and the like.
            arguments: The bare words that followed the command.

        Returns:
            A result, which is then saved to `out` and reported, or else an exit status.
        """

    def folder(self, arguments: Sequence[str]) -> Path | None:
        """Name the result folder that it changes in place for these `arguments`, if any.

        That is locked during `execute`, and the result is then printed, but not saved to `out`.
        """
        return None

    def exit_status(self, result: Result) -> int:
        """Give the exit status for a `result`. By default it is 1 if anything failed, or else 0."""
        return int(bool(result.failures))


@dataclass(frozen=True)
class Extension(Method):
    """An addition to finished forecasts and results. Write whichever methods you need."""

    kind = "extension"

    def evaluate(
        self, job: Job, samples: Sequence[Sample], step: int
    ) -> Mapping[str, pd.DataFrame]:
        """Give tables, by name, that judge one candidate's forecasts of one asset.

        Args:
            job: The running job, with its settings and its messages.
            samples: The forecasts and their outcomes, for each level in ascending order.
            step: Rows that are fewer than this many apart have outcomes that overlap.
        """
        return {}

    def extend(self, result: Result, settings: dict[str, Any], dataset: Dataset | None) -> None:
        """Add tables, facts or messages to a result, before it is saved.

        A command may hand on the result of another, so one result can come here twice.

        Args:
            result: The finished result, to be changed in place.
            settings: What the user set, as `Command.execute` got it.
            dataset: The assets that the job read, or None if it read none or has been here before.
        """

    def sentence(self, view: View, topic: str) -> str | None:
        """Give the text of `View.says`, or None for a topic that this extension does not know.

        Args:
            view: One part of a result, which may have been saved by an earlier release.
            topic: What the sentence is to be about, such as "verdict".
        """
        return None


@dataclass(frozen=True)
class Backend(Method):
    """A cluster, chosen with `backend=`. Its workers have their own installation, and no disk."""

    kind = "backend"

    @abstractmethod
    def connect(
        self, scheduler: str | None, check: Callable[[], str | None]
    ) -> AbstractContextManager[Any]:
        """Give a context that yields an instance of `joblib.ParallelBackendBase`.

        Args:
            scheduler: The address that the user gave, if any.
            check: A function to call on each worker, which says what its installation lacks.

        Raises:
            InputError: If the address is wrong, or a worker lacks something.
            ConnectionError: If the cluster is lost.
        """
