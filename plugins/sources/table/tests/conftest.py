import numpy as np
import pytest

from core.plugin import resolve


@pytest.fixture(scope="session")
def read():
    def read(data, extra=(), **options):
        return resolve("source", {"name": "table", **options}).read(data, extra)

    return read


@pytest.fixture(scope="session")
def one(read):
    def one(data, extra=(), **options):
        (asset,) = read(data, extra, **options).assets
        return asset

    return one


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


@pytest.fixture
def prices(sp500_prices):
    """Sixty closes that cross 1,000, so that only some have a thousands mark."""
    return sp500_prices["Close"].loc["2003-09-02":].head(60).round(2)


@pytest.fixture
def log_returns(prices):
    return np.log(prices).diff().dropna()
