"""Show that reading intraday bars takes time and memory in proportion to their number.

Run: python benchmarks/intraday_scale.py [ROWS ...]

Each size is written as a CSV of one-minute bars and read in a fresh process, once by the table
source (through to daily returns, RV and BV) and once by pandas.read_csv alone, as the peer.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

SIZES = (1_000_000, 10_000_000)
BARS_A_DAY = 1380
MINUTE_VOLATILITY = 3e-4
DAYS_A_BATCH = 200
LINEAR_WITHIN = 1.5


def write_bars(path: Path, rows: int) -> None:
    random, level = np.random.default_rng(0), np.log(1000.0)
    days = pd.bdate_range("1990-01-01", periods=-(-rows // BARS_A_DAY)).to_numpy().astype("M8[s]")
    with path.open("wb") as file:
        for first in range(0, len(days), DAYS_A_BATCH):
            times = days[first : first + DAYS_A_BATCH, None] + np.arange(BARS_A_DAY).astype("m8[m]")
            times = times.ravel()[: rows - first * BARS_A_DAY]
            logs = level + np.r_[0, random.normal(0, MINUTE_VOLATILITY, len(times)).cumsum()]
            prices, level = np.exp(logs).round(3), logs[-1]
            opens, closes = prices[:-1], prices[1:]
            bars = {
                "datetime": times,
                "open": opens,
                "high": np.maximum(opens, closes),
                "low": np.minimum(opens, closes),
                "close": closes,
                "volume": random.integers(1, 100_000, len(times)),
            }
            options = pyarrow.csv.WriteOptions(include_header=not first)
            pyarrow.csv.write_csv(pa.table(bars), file, options)


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux ru_maxrss starts from the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(reader: str, path: str) -> None:
    from core.plugin import resolve

    source = resolve("source", "table")
    source.read([1.0, 2.0, 1.5])
    memory, start = peak_megabytes(), time.process_time()
    if reader == "pandas":
        pd.read_csv(path, parse_dates=["datetime"])
    else:
        rv = source.read(path).assets[0].columns["rv"]
        error = rv.mean() / (BARS_A_DAY * MINUTE_VOLATILITY**2) - 1
        if abs(error) > 0.03:
            sys.exit(f"The mean RV is {error:+.1%} off the variance of the simulation.")
    print(json.dumps([time.process_time() - start, peak_megabytes() - memory]))


def in_fresh_process(reader: str, path: Path) -> list[float]:
    command = [sys.executable, __file__, "--measure", reader, str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main(sizes: list[int]) -> int:
    print(f"{'rows':>12} {'file MB':>8} {'CPU s':>7} {'peak MB':>8} {'CPU / read_csv':>15}")
    per_row = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bars.csv"
        for rows in sizes:
            write_bars(path, rows)
            seconds, memory = in_fresh_process("table", path)
            peer, _ = in_fresh_process("pandas", path)
            size = path.stat().st_size / 1e6
            print(f"{rows:12,} {size:8.0f} {seconds:7.2f} {memory:8.0f} {seconds / peer:15.2f}")
            per_row.append(np.array([seconds, memory]) / rows)
    growth = per_row[-1] / per_row[0]
    print(f"Cost of a row, last size over first: time {growth[0]:.2f}, memory {growth[1]:.2f}")
    return int(growth.max() > LINEAR_WITHIN)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        sys.exit(main([int(size) for size in sys.argv[1:]] or list(SIZES)))
