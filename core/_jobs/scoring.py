"""Turn a table of forecasts into samples, and score them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, Undefined
from .._spec.base import Array
from .._spec.driver import Driver
from .._spec.evaluation import Sample, Scorer


def samples(columns: Mapping[str, Any]) -> list[Sample]:
    """Make a sample for each level from the columns of forecasts.csv.

    The upper tail is mirrored, so that tests and scorers know only the lower. Days that carried no
    risk could not be hits, and are left out.
    """
    if "measure" in columns and "status" in columns:
        risky = np.array([Driver.NO_RISK not in str(status) for status in columns["status"]])
        if not risky.any():
            raise InputError("No day of the period carried any risk. Choose another with split.")
        columns = {k: np.asarray(x)[risky] if np.ndim(x) else x for k, x in columns.items()}
    mirrored = "tail" in columns and np.ravel(columns["tail"])[0] == "upper"

    def complete(name: str) -> Array | None:
        values = np.array(columns.get(name, np.nan), dtype=float)
        if mirrored and name != "sigma":
            values = np.asarray(1 - values if name == "pit" else -values)
        values.flags.writeable = False
        return values if np.isfinite(values).all() else None

    returns, sigma, pit = complete("return"), complete("sigma"), complete("pit")
    dates, horizon = np.asarray(columns["date"]), int(np.ravel(columns.get("horizon", 1))[0])
    found = []
    for level in (name.removeprefix("var_") for name in columns if name.startswith("var_")):
        var, es = complete(f"var_{level}"), complete(f"es_{level}")
        if returns is None or var is None:
            raise InputError(f"return or var_{level} has gaps. Remove those rows.")
        found.append(Sample(float(level), returns, var, es, sigma, pit, dates, horizon))
    return sorted(found, key=lambda sample: sample.level)


def scored_by(scorer: Scorer, columns: Mapping[str, Any]) -> tuple[float, Array | None]:
    """Give the overall score of forecasts, and their daily losses if the scorer has any."""
    for sample in (found := samples(columns)):
        sample.require(scorer)
    score = float(scorer.overall(found))
    try:
        return score, np.mean([scorer.losses(sample) for sample in found], axis=0)
    except Undefined:
        return score, None
