import numpy as np
import pandas as pd
import pytest
from scipy import stats

from core.plugin import Sample, resolve

BASEL = [
    *[("green", 3.0)] * 5,
    *[("yellow", multiplier) for multiplier in (3.4, 3.5, 3.65, 3.75, 3.85)],
    *[("red", 4.0)] * 3,
]


def outcome(hits, level=0.01, dates=None):
    sample = Sample(level, -2.0 * hits, -np.ones(len(hits)), dates=dates)
    return resolve("backtest", "traffic_light").test(sample, 0)


@pytest.mark.parametrize("count", range(13))
def test_basels_table_on_the_last_250_days(count):
    found = outcome(np.append(np.ones(20), np.arange(250) < count))
    assert found.statistic == count
    assert found.note.startswith("{} zone, multiplier {:.2f}".format(*BASEL[count]))
    assert found.p_value == pytest.approx(stats.binom.sf(count - 1, 250, 0.01))


def test_rolling_table():
    hits = pd.Series(
        np.random.default_rng(0).random(900) < 0.025, pd.bdate_range("2020", periods=900)
    )
    table = outcome(hits.to_numpy(), dates=hits.index.to_numpy()).tables["traffic_light"]
    expected = hits.rolling(250).sum().dropna().astype(int)
    assert list(table["date"]) == list(expected.index)
    assert list(table["hits"]) == list(expected)
    lights = list(zip(table["zone"], table["multiplier"], strict=True))
    assert lights == [BASEL[min(count, 10)] for count in expected]


@pytest.mark.parametrize(
    ("days", "level", "count", "zone"),
    [
        (250, 0.05, 17, "green"),
        (250, 0.05, 18, "yellow"),
        (100, 0.01, 3, "yellow"),
        (200, 0.01, 4, "green"),
        (199, 0.01, 0, "undefined"),
        (1, 0.01, 0, "undefined"),
        (20, 0.01, 1, "undefined"),
        (2, 0.01, 1, "yellow"),
        (6, 0.01, 3, "red"),
    ],
)
def test_other_levels_and_shorter_samples_have_no_multiplier(days, level, count, zone):
    table = outcome(np.arange(days) < count, level).tables["traffic_light"]
    assert list(table["zone"]) == [zone] and np.isnan(table["multiplier"]).all()
