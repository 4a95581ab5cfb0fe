import numpy as np
import pandas as pd
import pytest

from core.plugin import InputError, resolve


def read(data, levels=None, **options):
    return resolve("source", {"name": "table", **options}).read_forecasts(data, levels)


@pytest.fixture
def ours(sp500):
    sigma = np.sqrt((sp500**2).ewm(alpha=0.06).mean()).shift()
    columns = {"return": sp500, "var_0.01": -2.33 * sigma, "es_0.01": -2.67 * sigma}
    return pd.DataFrame(columns)[100:400].rename_axis("date").reset_index()


def bank(ours, var="VaR 99%", pnl="PnL"):
    return pd.DataFrame(
        {"Date": ours["date"], pnl: ours["return"] * 1e6, var: ours["var_0.01"] * -1e6}
    )


@pytest.mark.parametrize("first", [None, 1, 40_000])
def test_our_own_file_round_trips_exactly(first, ours, saved):
    frame = ours.assign(**{"var_0.025": ours["var_0.01"] * 0.8, "es_0.025": np.nan})
    frame = frame.assign(sigma=ours["var_0.01"] / -2.33, pit=0.1, status="ok", horizon=10)
    frame.loc[3, ["var_0.01", "status"]] = np.nan, '-failed, "twice"'
    if first:
        frame["date"] = first + np.arange(len(frame))
    frame = pd.concat([frame.assign(asset=name) for name in ("=Z", "007", "NA")], ignore_index=True)
    frame = frame[["asset", *frame.columns[:-1]]]
    content = frame.to_csv(index=False).replace("=Z", "'=Z").replace("-failed", "'-failed")
    for data in (saved(content), frame):
        table = read(data)
        pd.testing.assert_frame_equal(table.frame, frame, check_exact=True, check_dtype=False)
        assert not table.money
    assert set(read(frame, assets="NA").frame["asset"]) == {"NA"}


def test_reference_files_keep_every_digit(shared):
    path = shared / "backtests/gjr_t.csv"
    expected = pd.read_csv(path, dtype=str, index_col=0).map(float).reset_index()
    expected["date"] = pd.to_datetime(expected["date"])
    pd.testing.assert_frame_equal(read(path).frame, expected, check_exact=True, check_dtype=False)


def test_a_banks_file(ours, saved):
    frame = bank(ours).assign(**{"ES 99%": ours["es_0.01"] * -1e6, "VaR breach": 0})[::-1]
    content = frame.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    table = read(saved(f"Desk A\n\n{content}Total;1;2;3;4\n"))
    assert table.money and not table.warnings
    assert "VaR at 99% from 'VaR 99%'" in table.notes[1] and "positive" in table.notes[1]
    np.testing.assert_array_equal(table.frame["date"], ours["date"])
    np.testing.assert_array_equal(table.frame.iloc[:, 1:], ours.iloc[:, 1:] * 1e6)


@pytest.mark.parametrize(
    ("header", "level"),
    [
        ("VaR99", 0.01),
        ("99% VaR", 0.01),
        ("VaR (1%)", 0.01),
        ("VaR(5)", 0.05),
        ("var_0.99", 0.01),
        ("VaR_975", 0.025),
        ("VaR_97_5", 0.025),
        ("VaR 97,5 %", 0.025),
        ("VaR_05", 0.05),
        ("VaR 0.1%", 0.001),
        ("var_1e-05", 1e-5),
        ("1-day Value-at-Risk 95%", 0.05),
        ("HistVaR_1d_99", 0.01),
        ("HVaR 99", 0.01),
    ],
)
def test_levels_in_headers(header, level, ours):
    assert list(read(bank(ours, header)).frame) == ["date", "return", f"var_{level:g}"]


def test_levels_select_or_name_columns(ours):
    with pytest.raises(InputError, match=r"levels=\[0.01\]"):
        read(bank(ours, "VaR"))
    assert "var_0.05" in read(bank(ours, "VaR"), [0.05]).frame
    two = bank(ours).assign(VaR95=20_000.0)
    assert list(read(two, [0.05]).frame) == ["date", "return", "var_0.05"]
    with pytest.raises(InputError, match="no VaR at level 0.1, only at"):
        read(two, [0.1])


def test_rival_columns_are_asked_about(ours):
    rivals = bank(ours, pnl="Gross P&L").assign(**{"Net P&L": 1.0, "MC VaR 99%": 3e4})
    with pytest.raises(InputError, match="data.roles"):
        read(rivals, column="Gross P&L")
    roles = {"var_0.01": "MC VaR 99%"}
    with pytest.raises(InputError, match="data.column=Gross P&L"):
        read(rivals, roles=roles)
    assert (read(rivals, roles=roles, column="Gross P&L").frame["var_0.01"] == -3e4).all()


@pytest.mark.parametrize(("outcome", "var"), [(1, -1), (100, 100), (100, -1), (1, -100)])
def test_percent_and_sign(outcome, var, ours):
    frame = pd.DataFrame({"ret": ours["return"] * outcome, "VaR 99%": ours["var_0.01"] * var})
    table = read(frame)
    assert not table.money and bool(table.warnings) == (outcome != abs(var))
    np.testing.assert_allclose(table.frame[["return", "var_0.01"]], ours[["return", "var_0.01"]])


def test_a_column_of_losses_is_turned_round(ours):
    frame = bank(ours, pnl="Loss").assign(Loss=lambda f: -f["Loss"])
    np.testing.assert_array_equal(read(frame).frame["return"], ours["return"] * 1e6)


def test_doubtful_signs_and_units(ours):
    frame = bank(ours)
    assert "sign is probably wrong" in read(frame, sign="negative").warnings[0]
    assert "Check its level" in read(frame.assign(PnL=frame["PnL"] * 4)).warnings[0]
    with pytest.raises(InputError, match="units seem to differ"):
        read(frame.assign(PnL=frame["PnL"] * 1000))
    frame.loc[::2, "VaR 99%"] *= -1
    with pytest.raises(InputError, match="data.sign"):
        read(frame)


def test_incomplete_rows_are_skipped_and_counted(ours):
    frame = bank(ours)
    frame.iloc[0, 2] = frame.iloc[-1, 1] = np.nan
    table = read(frame)
    np.testing.assert_array_equal(table.frame["date"], ours["date"][1:-1])
    assert "2 incomplete rows skipped" in table.notes[1]


def test_files_that_hold_no_forecasts(sp500_prices):
    with pytest.raises(InputError, match="no column of VaR"):
        read(sp500_prices)
    with pytest.raises(InputError, match="data.path"):
        read(None)
