import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import mean_pinball_loss

import core
from core._cli.main import main
from core.plugin import InputError

QUICK = {"backtests": ["kupiec"], "reporters": []}
OURS = {"distribution": "normal", "refit": None, "n_jobs": 1, "paths": 1000, **QUICK}
DAYS = pd.bdate_range("2020-01-01", periods=500, name="Date")
SIGMA = pd.Series(0.01 * np.exp(0.6 * np.sin(np.arange(500) / 20)), DAYS)
RETURNS = SIGMA * np.random.default_rng(1).standard_normal(500)
VARS = {"flat": -0.03 + 0 * SIGMA, "true": -2.326 * SIGMA, "thin": -1.0 * SIGMA}
TABLES = {k: pd.DataFrame({"return": RETURNS, "VaR 99%": var}) for k, var in VARS.items()}
WIDE = pd.DataFrame({"return": RETURNS} | {f"{k} VaR 99%": var for k, var in VARS.items()})
LONG = pd.concat(TABLES, names=["model"]).reset_index()


def backtest(data, **settings):
    return core.backtest(data, **(QUICK | settings))


def scores(result):
    return dict(zip(result.leaderboard["candidate"], result.leaderboard["test_score"], strict=True))


def pinball(days=DAYS):
    return {k: mean_pinball_loss(RETURNS[days], var[days], alpha=0.01) for k, var in VARS.items()}


@pytest.mark.parametrize("data", [TABLES, WIDE, LONG, LONG.sample(frac=1, random_state=0)])
def test_every_layout_gives_the_scores_of_scikit_learn(data):
    result = backtest(data)
    assert scores(result) == pytest.approx(pinball())
    board = result.leaderboard.set_index("candidate")
    assert list(board.index) == ["true", "flat", "thin"]
    assert (board["in_mcs"]["true"], board["in_mcs"]["thin"]) == (True, False)
    assert board["dm_p_value"]["thin"] < 0.01
    assert board["verdict"][["true", "thin"]].tolist() == ["pass", "reject"]
    assert result.forecasts["var_0.01"].tolist() == VARS["true"].tolist()


def test_each_verdict_is_the_one_that_the_model_gets_alone():
    verdicts = backtest(WIDE).finalist_verdict.set_index("candidate")["p_value"]
    assert dict(verdicts) == {k: backtest(t).verdict["p_value"].item() for k, t in TABLES.items()}


@pytest.mark.parametrize("more", [{}, {"horizon": 5, "tail": "upper"}, {"weights": "equal"}])
def test_results_are_compared_as_a_sweep_compares_its_finalists(more):
    data = RETURNS.rename("return")
    if "weights" in more:
        data = pd.DataFrame({"A": RETURNS, "B": RETURNS[::-1].to_numpy()}).add(1).cumprod()
    common = {"model": "ewma", "window": 150, "levels": [0.05, 0.1], **OURS, **more}
    grid = [{"model.decay": decay, "quantile": "parametric"} for decay in (0.8, 0.99)]
    grid = [block | {"dependence": "none"} for block in grid]
    swept = core.sweep(data, grid=grid, finalists="all", yardstick=None, **common).leaderboard
    runs = {str(block["model.decay"]): core.run(data, **common, **block) for block in grid}
    board, swept = backtest(runs).leaderboard, swept.sort_values("test_score")
    assert board["test_score"].tolist() == pytest.approx(swept["test_score"].tolist())
    assert board["dm_p_value"].max() == pytest.approx(swept["test_dm_p_value"].max())
    assert board["mcs_p_value"].tolist() == pytest.approx(swept["test_mcs_p_value"].tolist())


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from(["percent", "simple", "money"]), st.integers(2, 5), st.booleans())
def test_units_signs_and_rounding_change_no_score(units, decimals, positive):
    converted = {
        "percent": 100 * TABLES["thin"],
        "simple": 100 * np.expm1(TABLES["thin"]),
        "money": (3.7e6 * np.expm1(TABLES["thin"])).rename(columns={"return": "P&L"}),
    }[units].round(decimals)
    converted["VaR 99%"] *= -1 if positive else 1
    found = scores(backtest({"true": TABLES["true"], "thin": converted}))
    assert found == pytest.approx({k: pinball()[k] for k in found}, rel=2e-3)


def test_es_is_not_carried_through_a_logarithm():
    ours = TABLES["true"].assign(**{"ES 99%": -2.665 * SIGMA})
    result = backtest({"log": ours, "simple": np.expm1(ours)})
    kept = result.finalist_forecasts.groupby("candidate")["es_0.01"].count()
    assert dict(kept) == {"log": 500, "simple": 0}
    assert any("ES cannot be converted" in note for note in result.notes)
    with pytest.raises(InputError, match="fz0 cannot score simple"):
        backtest({"log": ours, "simple": np.expm1(ours)}, scorer="fz0")


def test_only_common_days_and_levels_count():
    holed = TABLES["thin"].assign(**{"VaR 95%": -0.5 * SIGMA})
    holed.iloc[200:203, 1] = np.nan
    with pytest.warns(core.TailsweepWarning) as raised:
        result = backtest(
            {"true": TABLES["true"][50:], "flat": TABLES["flat"][:-20], "thin": holed}
        )
    assert any("thin lacks 3" in str(warning.message) for warning in raised)
    assert scores(result) == pytest.approx(pinball(DAYS[50:-20].difference(DAYS[200:203])))
    assert set(result.finalist_backtests["level"]) == {0.01}


def test_one_input_may_have_options_of_its_own():
    early = TABLES["thin"].assign(**{"VaR 99%": VARS["thin"].shift(-1)})
    found = scores(backtest({"true": TABLES["true"], "thin": {"path": early, "var_for": "next"}}))
    assert found == pytest.approx({k: pinball(DAYS[1:])[k] for k in ("true", "thin")})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (TABLES["flat"].assign(**{"return": RETURNS.mask(DAYS[9] == DAYS, 0.02)}), "on 1 of their"),
        (TABLES["flat"] * 2, "outcomes of a and b differ"),
        (TABLES["flat"].shift(1).dropna(), "b has them 1 row later"),
        (TABLES["flat"].shift(900, freq="B"), "no day in common"),
        (TABLES["flat"].reset_index(drop=True), "b has none"),
        (TABLES["thin"].rename(columns={"VaR 99%": "VaR 90%"}), "a has 99%; b has 90%"),
        (TABLES["flat"][["return"]], "b: .* no column of VaR"),
        (TABLES["flat"].assign(tail="upper", **{"VaR 99%": 0.03}), "b forecasts the upper"),
    ],
)
def test_what_cannot_be_ranked_is_refused(other, message):
    with pytest.raises(InputError, match=message):
        backtest({"a": TABLES["true"], "b": other})


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("VaR 99% ({})", ("GARCH", "HS 500")),
        ("var_0.01_{}", ("a", "b")),
        ("{} VaR 99%", ("garch(1,1)", "ewma 0.95")),
        ("{} 1-day 99% VaR", ("component garch", "Model 2")),
    ],
)
def test_names_in_headers(header, names):
    columns = {header.format(n): VARS[k] for n, k in zip(names, ("true", "flat"), strict=True)}
    result = backtest(pd.DataFrame({"return": RETURNS, **columns}))
    assert tuple(result.leaderboard["candidate"]) == names
    assert not result.warnings


@pytest.mark.parametrize("other", ["VaR 99%", "VaR 99% (T-1)", "Previous day VaR 99%"])
def test_a_column_that_names_no_model_is_no_rival(other):
    with pytest.raises(InputError, match="may be the same forecast"):
        backtest(WIDE.rename(columns={"flat VaR 99%": other}))


def test_a_period_with_hardly_an_exception_gets_a_warning():
    short = backtest(WIDE[:100])
    assert any("Only 1.0 exceptions are expected" in text for text in short.warnings)
    for text in (repr(short), short._repr_html_()):
        assert "too few days to tell" in text and "confidence set" not in text


def test_desks_each_have_a_leaderboard():
    mirrored = LONG.assign(**{"return": -LONG["return"]})
    result = backtest(pd.concat({"Rates": LONG, "FX": mirrored}, names=["Desk"]).reset_index(0))
    rates = result.leaderboard.query("asset == 'Rates'").set_index("candidate")["test_score"]
    assert dict(rates) == pytest.approx(pinball())
    assert result.ranking.iloc[0][["candidate", "assets"]].tolist() == ["true", 2]


def test_a_column_of_models_that_never_meet_is_no_contest():
    changed = TABLES["true"].assign(Model=["old"] * 200 + ["new"] * 300)
    result = backtest(changed)
    assert len(result.forecasts) == 500 and "leaderboard" not in result.tables
    assert backtest(LONG, roles={"symbol": "model"}).rules["asset"].tolist() == list(VARS)


def test_files_and_folders_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ours = core.run(RETURNS.rename("return"), model="ewma", window=150, out="ours", **OURS)
    TABLES["flat"].to_csv("flat.csv")
    assert main(["backtest", "ours", "flat.csv", "backtests=[kupiec]", "out=first"]) == 0
    assert "Leaderboard of 2" in capsys.readouterr().out
    assert main(["-cn", "first/config.yaml", "out=again", "reporters=[]"]) == 0
    first = core.load("first")
    assert scores(first)["flat"] == pytest.approx(pinball(ours.forecasts["date"])["flat"])
    assert scores(core.load("again")) == scores(first)
    assert scores(backtest("first/finalist_forecasts.csv")) == pytest.approx(scores(first))
    page = (tmp_path / "first/report.html").read_text("utf-8")
    assert "Leaderboard" in page and "validation" not in page
    with pytest.raises(InputError, match="Only a sweep"):
        _ = first.winner
