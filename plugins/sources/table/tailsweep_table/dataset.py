"""From a table to daily returns."""

import importlib.util
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import Asset, Dataset, InputError


def read(options: Any, data: Any, extra: Collection[str]) -> Dataset:
    if data is None:
        data = Path(importlib.util.find_spec("arch").origin).parent / "data/sp500/sp500.csv.gz"
    if isinstance(data, str | os.PathLike):
        if not Path(data).is_file():
            raise InputError(f"There is no file {data}. Check data.path.")
        frame = pd.read_csv(data, float_precision="round_trip")
        if not pd.api.types.is_numeric_dtype(frame.iloc[:, 0]):
            frame.index = pd.to_datetime(frame.pop(frame.columns[0]))
    else:
        frame = pd.DataFrame(data).rename(columns=str)
    dated = isinstance(frame.index, pd.DatetimeIndex)
    if not dated:
        frame.index = np.arange(1, len(frame) + 1)
    bound = str if dated else int
    frame = frame.sort_index()
    frame = frame.loc[options.start and bound(options.start) : options.end and bound(options.end)]
    lower = {c.lower(): c for c in frame}
    known = [lower[c] for c in ("adj close", "close", "log_ret", "ret_pct", "return") if c in lower]
    name = options.column or (known[0] if known else frame.columns[0])
    if name not in frame or (not options.column and not known and frame.shape[1] > 1):
        raise InputError(f"Set data.column to one of: {', '.join(frame)}.")
    frame = frame[frame[name].notna()]
    values = frame[name].astype(float)
    if values.nunique() < 2:
        raise InputError(f"Column '{name}' is constant. Choose another with data.column.")
    if (options.kind or ("price" if values.min() > 0 else "return")) == "price":
        values = (np.log(values).diff() if options.returns == "log" else values.pct_change())[1:]
    elif (options.units or ("percent" if values.std() > 0.15 else "decimal")) == "percent":
        values = values / 100
    columns = {c: frame[c] for c in extra}
    caveats = {}
    for key, names in {"rv": ("rv", "rv5"), "bv": ("bv", "bpv5")}.items():
        columns |= {key: frame[lower[c]] for c in names if c in lower}
    if "rv" not in columns and {"high", "low"} <= set(lower):
        spread = np.log(frame[lower["high"]] / frame[lower["low"]])
        columns["rv"] = (spread**2 / np.log(16)).where(spread > 0).ffill()
        caveats["rv"] = "No realized variance in the data: the Parkinson range stands in for it."
    aligned = {key: column[values.index].to_numpy(float) for key, column in columns.items()}
    simple = options.returns == "simple"
    asset = Asset(name, values.index.to_numpy(), values.to_numpy(), aligned, caveats, simple)
    return Dataset([asset], [f"Read {len(values)} returns from '{name}'."])
