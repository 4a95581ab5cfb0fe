import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from core.plugin import InputError


def test_exports_read_as_expected(shared, read):
    for row in pd.read_csv(shared / "exports/expected.csv").itertuples():
        options = {"end": row.last_date} if row.file == "fred_negative.csv" else {}
        dataset = read(shared / "exports" / row.file, **options)
        (asset,) = dataset.assets
        assert f"prices in column '{row.price_column}'" in dataset.notes[0]
        assert len(asset.returns) == row.prices - 1
        assert asset.dates[-1] == np.datetime64(row.last_date)
        assert asset.returns[-1] == pytest.approx(row.last_log_return, abs=1e-10)
        later = read(shared / "exports" / row.file, start=row.first_date, **options)
        assert len(later.assets[0].returns) == row.prices - 1
        assert pd.Timedelta(0) < asset.dates[0] - np.datetime64(row.first_date) < pd.Timedelta("5D")


def test_negative_oil_price_is_refused_with_its_row(shared, read):
    with pytest.raises(InputError, match=r"line 1256 \(2020-04-20\).*data.end=2020-04-17"):
        read(shared / "exports/fred_negative.csv")


@pytest.mark.parametrize(
    ("file", "column", "divisor"),
    [
        ("spx_realized_2000_2018", "log_ret", 1),
        ("dem_gbp", "ret_pct", 100),
        ("caviar_returns", "IBM", 100),
        ("dow30_1987_2009", "KO", 1),
    ],
)
def test_returns_keep_every_digit(shared, one, file, column, divisor):
    path = shared / f"data/{file}.csv"
    expected = pd.read_csv(path, dtype=str)[column].map(float) / divisor
    asset = one(path, column=column if column.isupper() else None)
    np.testing.assert_array_equal(asset.returns, expected)


def test_default_data(one, sp500, sp500_prices):
    asset = one(None)
    np.testing.assert_allclose(asset.returns, sp500, atol=1e-14)
    np.testing.assert_array_equal(asset.dates, sp500.index)
    spread = np.log(sp500_prices["High"] / sp500_prices["Low"])[1:]
    np.testing.assert_allclose(asset.columns["rv"], spread**2 / (4 * np.log(2)), rtol=1e-10)
    assert "Parkinson" in asset.caveats["rv"]


def test_a_clean_file_loads_no_detection_library():
    code = (
        "import sys; from tailsweep_table import Table; assert 'pandas' not in sys.modules;"
        "Table().read(None);"
        "assert not {'arch', 'charset_normalizer', 'python_calamine', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_decades_without_a_range_lead_as_nan(shared, one):
    asset = one(shared / "data/spx_1927_2025.csv")
    known = ~np.isnan(asset.columns["rv"])
    assert str(asset.dates[known.argmax()]).startswith("1962-01")
    assert (asset.columns["rv"][known.argmax() :] > 0).all()
    assert "last positive value" in asset.caveats["rv"]


def test_five_minute_rv_matches_the_published_series(shared, one):
    asset = one(shared / "data/spy_1min_2019_02.csv")
    published = pd.read_csv(
        shared / "data/spy_realized_2014_2019.csv", index_col=0, parse_dates=True
    ).loc[asset.dates]
    assert len(published) == 4
    np.testing.assert_allclose(asset.columns["rv"], published["RV5"], rtol=0.05)
    np.testing.assert_allclose(asset.columns["bv"], published["BPV5"], rtol=0.05)


def test_extended_hours_are_pointed_out_and_can_be_cut(shared, read):
    path = shared / "data/spy_1min_2025_07.csv"
    assert "data.hours=09:30-16:00" in read(path).warnings[0]
    regular = read(path, hours="09:30-16:00")
    closes = pd.read_csv(path, index_col=0, parse_dates=True)["Close"].at_time("15:59")
    assert not regular.warnings
    np.testing.assert_allclose(regular.assets[0].returns, np.diff(np.log(closes)))


@pytest.mark.parametrize(
    ("units", "convert"),
    [
        ("daily decimal variance", lambda v: v),
        ("daily percent variance", lambda v: v * 1e4),
        ("annual decimal variance", lambda v: v * 252),
        ("annual percent variance", lambda v: v * 252e4),
        ("daily decimal volatility", np.sqrt),
        ("daily percent volatility", lambda v: np.sqrt(v) * 100),
        ("annual decimal volatility", lambda v: np.sqrt(v * 252)),
        ("annual percent volatility", lambda v: np.sqrt(v * 252) * 100),
    ],
)
def test_units_of_realized_measures_are_found(shared, read, units, convert):
    frame = pd.read_csv(shared / "data/spx_realized_2000_2018.csv", index_col=0, parse_dates=True)
    for part in (frame, frame[:1000], frame[-1000:]):
        dataset = read(part.assign(rv5=convert(part["rv5"]), bv=convert(part["bv"])))
        assert units in dataset.notes[1]
        np.testing.assert_allclose(dataset.assets[0].columns["rv"], part["rv5"], rtol=1e-12)
        np.testing.assert_allclose(dataset.assets[0].columns["bv"], part["bv"], rtol=1e-12)
