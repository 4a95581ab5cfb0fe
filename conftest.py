"""Fixtures for the tests of the core and of every plugin."""

import importlib.util
import os
from collections import Counter
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# Or else what a command prints would depend on which test was the first to need compiled code.
os.environ["TAILSWEEP_COMPILE_NOTICE"] = "0"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from core._spec.lookups import lookups  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")

NO_SHARED = "the reference data folder ../shared is absent"


@pytest.fixture(autouse=True)
def own_lookups():
    """What a test stores must not depend on what earlier tests have looked up."""
    lookups.clear()


@pytest.fixture(scope="session")
def shared():
    """Other people's data, which lies beside the checkout and is never copied into it."""
    folder = Path(__file__).resolve().parent.parent / "shared"
    if not folder.is_dir():
        pytest.skip(NO_SHARED)
    return folder


@pytest.fixture(scope="session")
def sp500_prices():
    """Daily S&P 500 prices from arch.data, read without the cost of importing arch."""
    path = Path(importlib.util.find_spec("arch").origin).parent / "data/sp500/sp500.csv.gz"
    return pd.read_csv(path, index_col="Date", parse_dates=True)


@pytest.fixture(scope="session")
def sp500(sp500_prices):
    """Their decimal log returns."""
    return np.log(sp500_prices["Adj Close"]).diff().dropna().rename("return")


def pytest_terminal_summary(terminalreporter):
    skipped = Counter(
        report.nodeid.partition("[")[0]
        for report in terminalreporter.stats.get("skipped", [])
        if NO_SHARED in str(report.longrepr)
    )
    if skipped:
        terminalreporter.section("NOT CHECKED against reference data, as ../shared is absent")
        for test, cases in sorted(skipped.items()):
            terminalreporter.line(test if cases == 1 else f"{test} ({cases} cases)")
