"""Choose the data source, and ask it for the data."""

from collections.abc import Iterable

from .._config.defaults import section
from .._config.saved import was_in_memory
from .._config.settings import Settings
from .._errors import InputError
from .._registry import installed, pipeline, registry
from .._rolling.candidate import Candidate
from .._spec.data import REALIZED, Dataset, as_losses
from .._spec.requirements import remedy_if_left_out
from .._spec.transform import Pipeline


def source_for(settings: Settings) -> Pipeline:
    options = section(settings.given, "data")
    data, name = options.pop("path", None), options.pop("source", None)
    if was_in_memory(data):
        raise InputError(
            "These settings were saved from data in Python's memory, which was not kept. Give the "
            "data again: a file as data.path, or in Python the object itself."
        )
    if name is not None:
        return pipeline(registry().entry("source", name).method, options)
    if not installed("source") and (remedy := remedy_if_left_out("source")):
        raise InputError(f"No data source is installed. {remedy}")
    for source in sorted(installed("source").values(), key=lambda cls: cls.fallback):
        if source.accepts(data):
            return pipeline(source, options)
    what = f"'{data}'" if isinstance(data, str) else f"a {type(data).__name__}"
    raise InputError(
        f"No installed data source reads {'the default data' if data is None else what}. "
        "Give a file or a pandas object; the plugins command lists the sources."
    )


def read_for(settings: Settings, candidates: Iterable[Candidate] = ()) -> Dataset:
    extra = {column for candidate in candidates for column in candidate.columns} - set(REALIZED)
    data = settings["data.path"]
    dataset = data if isinstance(data, Dataset) else source_for(settings).read(data, sorted(extra))
    if not dataset.assets:
        causes = " ".join(f"{name}: {cause}" for name, cause in dataset.failures.items())
        raise InputError(f"No asset could be read. {causes}".strip())
    if any(asset.prices and asset.prices.intraday for asset in dataset.assets):
        raise InputError("The data has several prices a day. Install the plugin intraday.")
    return dataset.map(as_losses) if settings["tail"] == "upper" else dataset
