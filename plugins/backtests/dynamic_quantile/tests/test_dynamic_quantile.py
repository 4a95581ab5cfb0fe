import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.plugin import Sample, resolve


@given(st.integers(0, 999), st.integers(1, 6), st.booleans(), st.sampled_from([0.0, 0.5]))
def test_agrees_with_least_squares(seed, lags, squared, movement):
    rng = np.random.default_rng(seed)
    returns, var = rng.normal(size=30), -0.7 - movement * rng.random(30)
    y = (returns < var) - 0.2
    columns = [np.ones(30), var, *(np.roll(y, lag) for lag in range(1, lags + 1))]
    x = np.column_stack(columns + [np.roll(returns, 1) ** 2] * squared)[lags:]
    fitted = x @ np.linalg.lstsq(x, y[lags:])[0]
    test = resolve(
        "backtest", {"name": "dynamic_quantile", "lags": lags, "squared_return": squared}
    )
    assert test.test(Sample(0.2, returns, var), 0).statistic == pytest.approx(
        fitted @ fitted / 0.16
    )
