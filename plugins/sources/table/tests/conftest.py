import sys

import numpy as np
import pytest

from core.plugin import resolve
from tailsweep_table.parsing import cells


@pytest.fixture(autouse=True, scope="module", params=["arrow", "lean"])
def text_type(request):
    """Every table must read the same whether or not Arrow holds its text."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "lean":
            patch.setitem(sys.modules, "tailsweep_table.parsing.arrow_text", None)
        cells.text_type.cache_clear()
        assert (cells.text_type() is cells.Text) == (request.param == "lean")
        yield
    cells.text_type.cache_clear()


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
