"""Steps between a data source and a job, which serve every source alike."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from .._errors import InputError
from .base import Method
from .data import Asset, Dataset, DataSource, ForecastTable
from .units import Tail


@dataclass(frozen=True)
class Transform(Method):
    """A change to what a source read. Its options are `data.*` keys.

    Every installed transform sees all data, so it must leave alone what it was not asked to
    change. Where a source has an option of the same name, the source gets it instead.
    """

    kind = "transform"
    order: ClassVar[int] = 50
    """Transforms with a lower order go first. Assets are daily after 10, and a portfolio is one
    asset after 60."""

    def apply(self, asset: Asset) -> Dataset:
        """Give what becomes of one `asset`, with any notes and warnings."""
        return Dataset([asset])

    def read(self, source: "Pipeline", data: Any, extra_columns: Collection[str]) -> Dataset:
        """Read and change the data. Override this to see all assets, or to ask for other data.

        Args:
            source: The source, with the transforms that come before this one.
            data: What the user gave: a path, an object such as a table, or None.
            extra_columns: The columns that some method needs, beside "rv" and "bv".
        """
        return source.read(data, extra_columns).map(self.apply)


@dataclass(frozen=True)
class Pipeline:
    """A source and the transforms that follow it, read as one source."""

    source: DataSource
    """The reader. Its options and other methods are attributes of the pipeline too."""
    transforms: Sequence[Transform] = ()
    """The transforms, in the order in which they apply."""
    lenient: bool = False
    """True to leave out the columns that the source cannot give."""

    def read(self, data: Any, extra_columns: Collection[str] = ()) -> Dataset:
        """Read and transform the assets. The arguments are those of `DataSource.read`."""
        if self.transforms:
            *earlier, last = self.transforms
            return last.read(replace(self, transforms=earlier), data, extra_columns)
        read = self.source.read_available if self.lenient else self.source.read
        return read(data, extra_columns)

    def read_forecasts(self, data: Any, levels: Sequence[float] | None) -> ForecastTable:
        """Read forecasts. The arguments are those of `DataSource.read_forecasts`."""
        return self.read_forecasts_for(data, levels, None, 1)

    def read_forecasts_for(
        self, data: Any, levels: Sequence[float] | None, tail: Tail | None, horizon: int
    ) -> ForecastTable:
        """Read forecasts. The arguments are those of `DataSource.read_forecasts_for`.

        No transform applies to forecasts, and one that would give other series is refused.
        """
        idle = []
        for transform in self.transforms:
            for key, value in vars(transform).items():
                if value != getattr(type(transform)(), key):
                    idle.append(f"data.{key}")
                    if transform.order >= 60:
                        raise InputError(f"backtest cannot use data.{key}. Leave it out.")
        table = self.source.read_forecasts_for(data, levels, tail, horizon)
        note = f"Forecasts are read as they are: {', '.join(idle)} had no effect."
        return replace(table, notes=[*table.notes, note]) if idle else table

    def __getattr__(self, name: str) -> Any:
        """Give the source's name, options and other methods."""
        return getattr(object.__getattribute__(self, "source"), name)
