"""What a command produced."""

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from .._errors import InputError
from .._registry import installed
from .._spec.data import Dataset
from .._spec.spelling import reinterpolated
from .aligned import by_day, by_level
from .choices import settings_by_asset
from .csv_files import read_table
from .folder import ResultFolder
from .format import MESSAGE_LISTS, read_manifest, upgraded


class _Text(str):
    """A text that is shown as it reads when it is the last value of a notebook's cell."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(repr=False)
class Result:
    """Tables and notes. Each table is an attribute too: `result.forecasts`, `result.next`."""

    command: str
    config: dict[str, Any]
    """The settings that repeat it."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The tables by name, each of which is saved as `<name>.csv`."""
    fit: dict[str, Any] | None = None
    """The estimates of `fit`, which are saved as fit.json."""
    info: dict[str, Any] = field(default_factory=dict)
    """Further facts as plain data, saved in manifest.json."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """Candidates and assets that failed, with the cause."""
    _index: pd.Index | None = field(default=None, init=False, compare=False)
    _dataset: Dataset | None = field(default=None, init=False, compare=False)

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"This result has no '{name}'. Its tables: {', '.join(tables)}.")
        return tables[name]

    @property
    def winner(self) -> dict[str, Any]:
        """Give the settings of a sweep's best on validation, by asset if there are several."""
        return self._settings_of("winner")

    @property
    def recommended(self) -> dict[str, Any]:
        """Give the settings that a sweep recommends, as in `forecast(data, **result.recommended)`.

        They are by asset if there are several.
        """
        return self._settings_of("recommended")

    def _settings_of(self, role: str) -> dict[str, Any]:
        if not any("winner" in facts for facts in self.info.get("assets", ())):
            raise InputError(f"Only a sweep has `{role}`; this is a result of {self.command}.")
        found = settings_by_asset(self.config, self.info["assets"], role)
        return found if "asset" in self.leaderboard else next(iter(found.values()))

    @property
    def var(self) -> pd.DataFrame:
        """Give the VaR of `forecasts` on the labels of your own data, with a column for each level.

        With several assets the columns are pairs of an asset and a level.
        """
        return by_level(self.forecasts, "var", self._index)

    @property
    def es(self) -> pd.DataFrame:
        """Give the ES of `forecasts`, laid out as `var` is."""
        return by_level(self.forecasts, "es", self._index)

    @property
    def sigma(self) -> pd.Series | pd.DataFrame:
        """Give the volatility on the labels of your own data, with a column for each asset."""
        table = self.residuals if "residuals" in self.tables else self.forecasts
        return by_day(table, "sigma", self._index)

    def summary(self) -> str:
        """Give the answer with all its evidence, as text."""
        return _Text(self._presented("text", True) or self._outline())

    def plot(self, name: str | None = None, *, ax: Any = None) -> Any:
        """Draw one of the report's figures, and give it as a matplotlib figure.

        Args:
            name: Which one. By default it is the outcomes against their VaR, or else the first.
                A wrong name lists the right ones.
            ax: The matplotlib axes to draw in. They take a figure's first panel.
        """
        figure = self._presented("figure", name, ax)
        if figure is None:
            raise InputError("No installed reporter draws figures. Install tailsweep-html.")
        return figure

    def _presented(self, form: str, *arguments: Any) -> Any:
        reporters = (reporter() for reporter in installed("reporter").values())
        found = (getattr(reporter, form)(self, *arguments) for reporter in reporters)
        return next((shown for shown in found if shown is not None), None)

    def _outline(self) -> str:
        return f"<Result of {self.command}: {', '.join(self.tables)}>"

    def __repr__(self) -> str:
        return self._presented("text", False) or self._outline()

    def _repr_html_(self) -> str | None:
        return self._presented("html")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the tables, config and report. An earlier result there moves to previous/."""
        with ResultFolder(Path(folder)) as target:
            target.save(self)


def load(folder: str | PathLike[str]) -> Result:
    """Open a saved result, of this release or an earlier one.

    Args:
        folder: What a command printed at its end, or was given as `out`.
    """
    path = Path(folder).expanduser()
    info = read_manifest(path)
    try:
        files, types = info.pop("files"), info.pop("tables")
        tables = {name: read_table(path / f"{name}.csv", kinds) for name, kinds in types.items()}
        config = reinterpolated(yaml.safe_load((path / "config.yaml").read_text(encoding="utf-8")))
        fit = json.loads((path / "fit.json").read_bytes()) if "fit.json" in files else None
        lists = {name: info.pop(name) for name in MESSAGE_LISTS}
        command = info.pop("command")
    except (OSError, ValueError, KeyError, yaml.YAMLError) as error:
        raise InputError(
            f"The result in {path} is incomplete or was edited ({error}). "
            "Run its command again with the same out."
        ) from None
    del info["format_version"], info["seed"]
    return upgraded(Result(command, config, tables, fit, info, **lists))
