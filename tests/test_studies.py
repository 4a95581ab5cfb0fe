"""Each study runs with one command, and gives the reference figures on the file it was made on."""

import shlex

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.unitroot import ADF
from arch.univariate import SkewStudent
from scipy import optimize, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import core
from core._cli.main import main
from core._config.defaults import CONF
from tailsweep_html.page import contents


@pytest.fixture
def study(tmp_path):
    def call(name, line="", path=None):
        data = [f"data.path={path}"] if path else []
        words = [f"+experiment={name}", *data, *shlex.split(line), "reporters=[]", "n_jobs=1"]
        assert main([*words, f"out={tmp_path / 'out'}"]) == 0
        return core.load(tmp_path / "out")

    return call


@pytest.fixture(scope="module")
def spx(shared):
    prices = pd.read_csv(shared / "data/spx_1927_2025.csv", index_col=0, parse_dates=True)
    return 100 * np.log(prices["Close"]).diff().dropna()


def in_report(result, title):
    [section] = (section for section in contents(result, 1) if section.title == title)
    return section.blocks


def texts(table):
    return [[getattr(cell, "text", cell) for cell in row.cells] for row in table.rows]


def finalists(result, test, column):
    table = result.finalist_backtests
    table = table[table["test"] == test]
    return {name: list(found[column]) for name, found in table.groupby("candidate")}


def test_there_are_five():
    found = {file.stem for file in CONF.glob("experiment/*.yaml")}
    assert found == {"realized", "riskmetrics", "shortfall", "levy", "hit_size"}


@pytest.mark.parametrize(
    ("name", "line", "families"),
    [
        ("realized", "refit=250 backtests=[kupiec]", 3),
        ("riskmetrics", "", 2),
        ("hit_size", "", 8),
    ],
)
def test_a_comparison_runs_on_the_default_data(study, name, line, families):
    board = study(name, line).leaderboard
    assert (board["status"] == "ok").all()
    assert board["test_score"].notna().sum() == families


def test_levy_runs_at_one_and_ten_days_on_the_default_data(study, tmp_path):
    one = study("levy", "backtests=[kupiec] diagnose.draws=19")
    ten = core.load(tmp_path / "out/ten_days")
    assert set(one.leaderboard["quantile"]) == {"parametric", "empirical"}
    assert list(ten.leaderboard["horizon_method"].value_counts()) == [2, 2]
    assert set(ten.next["horizon"]) == {10}
    training = core.load(tmp_path / "out/training").residuals["date"]
    assert training.iloc[-1] < one.forecasts["date"].iloc[0]
    assert len(training) + len(one.forecasts) == 5030


def test_shortfall_runs_with_its_diagnostics_on_the_default_data(study, tmp_path):
    assert list(study("shortfall", "diagnose.draws=19").backtests["test"]) == ["kupiec"]
    assert len(core.load(tmp_path / "out/diagnostics").diagnostics) > 5


def test_the_realized_rows_on_their_common_days(shared):
    har = {"name": "har", "weekly": 10, "monthly": 63, "ridge": 0.001}
    regression = {"name": "regression", "penalty": "l1", "strength": 0.01}
    rows = [
        ({"quantile": regression, "window": 500, "refit": 21}, "2014-10-27", 0.000993),
        ({"model": "garch", "window": 1500}, "2012-12-18", 0.001039),
        ({"model": har, "window": None, "refit": None}, "2015-10-06", 0.001375),
    ]
    path = shared / "data/spx_realized_2000_2018.csv"
    for chosen, start, score in rows:
        days = core.run(
            path, levels=[0.01, 0.05, 0.1], split={"test": start}, backtests=[], **chosen
        )
        common = core.backtest(days.forecasts[-687:], backtests=[]).scores.set_index("scorer")
        assert common.loc["composite", "value"] == pytest.approx(score, abs=5e-7)


def test_what_our_tuning_picks_beside_the_published_choice(study, shared, tmp_path):
    board = study(
        "realized", "backtests=[]", shared / "data/spx_realized_2000_2018.csv"
    ).leaderboard
    ours = board.dropna(subset="test_score")
    assert dict(zip(ours["candidate"], ours["rank"], strict=True)) == {
        "regression, window 500, refit 21": 1,
        "har(weekly=10, jump=true) / normal / parametric, expanding, fitted once": 6,
        "garch / normal / parametric, window 1000": 9,
    }
    theirs = core.load(tmp_path / "out/published_choice").leaderboard
    same = board.set_index("candidate").loc[theirs["candidate"]]
    assert list(same["rank"]) == [1, 42, 90] and len(board) == 98
    np.testing.assert_allclose(same["validation_score"], theirs["validation_score"], rtol=1e-6)
    scores = 1e3 * pd.concat([ours, theirs[1:]])[["validation_score", "test_score"]]
    expected = [[1.267, 1.419], [1.634, 1.671], [1.639, 1.741], [1.726, 1.998], [2.237, 1.315]]
    np.testing.assert_allclose(scores, expected, atol=5e-4)


def test_riskmetrics(study, shared):
    line = "data.start=2004-12-31 data.end=2024-12-31 split.test=2015-01-01"
    result = study("riskmetrics", line, shared / "data/spy_1993_2025.csv")
    assert len(result.forecasts) == 2516
    hits = {
        name.split("(")[0].split()[0]: h
        for name, (h,) in finalists(result, "kupiec", "hits").items()
    }
    assert hits == pytest.approx({"ewma": 137, "garch": 118}, abs=1)


def test_the_riskmetrics_garch(shared):
    data = {"path": shared / "data/spy_1993_2025.csv", "returns": "simple"}
    data |= {"start": "2004-12-31", "end": "2014-12-31"}
    params = core.fit(data, model={"name": "garch", "mean": "zero"}).fit["params"]
    assert params.pop("nu") == pytest.approx(6.33, abs=0.005)
    assert params == pytest.approx({"omega": 0.0161, "alpha1": 0.1051, "beta1": 0.8856}, abs=5e-5)


def distance_from_skewed_t(x):
    """By arch's law, with its location, scale and shape from a general maximiser."""
    law = SkewStudent()
    found = optimize.minimize(
        lambda p: -law.loglikelihood(p[2:], x - p[0], np.full(len(x), p[1] ** 2)),
        [0, 1, 4, 0],
        bounds=[(-1, 1), (0.1, 10), (2.05, 50), (-0.9, 0.9)],
    ).x
    return stats.kstest((x - found[0]) / found[1], lambda z: law.cdf(z, found[2:])).statistic


def test_shortfall(study, shared, spx, tmp_path):
    line = "data.start=2010-01-04 data.end=2024-12-30 refit=null diagnose.draws=19"
    result = study("shortfall", line, shared / "data/spx_1927_2025.csv")
    tomorrow = 100 * result.next.iloc[0][["var", "es"]].to_numpy(float)
    np.testing.assert_allclose(tomorrow, [-1.7205, -2.4692], atol=5e-5)
    fit = core.load(tmp_path / "out/fit").fit
    assert fit["nobs"] == 3772
    found = [fit["loglik"], fit["aic"], fit["bic"]]
    np.testing.assert_allclose(found, [-4716.66, 9447.32, 9490.96], atol=0.005)
    printed = {
        "mu": ("0.0736", "0.01159"),
        "omega": ("0.0292", "0.00669"),
        "alpha1": ("0.1056", "0.02501"),
        "alpha2": ("0.0819", "0.03331"),
        "beta1": ("0.7960", "0.02432"),
        "nu": ("6.150", "0.6135"),
        "skew": ("-0.1168", "0.02152"),
    }
    for name, figures in printed.items():
        for value, figure in zip(
            (fit["params"][name], fit["std_errors"][name]), figures, strict=True
        ):
            assert f"{value:.{len(figure.partition('.')[2])}f}" == figure, name

    returns = spx["2010-01-05":"2024-12-30"].to_numpy()
    plain = core.load(tmp_path / "out/diagnostics")
    assert list(plain.hit_rates["hits"]) == [218]
    assert (returns < -1.7193).sum() == 177  # The published count, against the published VaR.
    ks = plain.diagnostics.set_index(["series", "test"]).loc["returns", "KS against fitted"]
    assert ks["statistic"] == pytest.approx(distance_from_skewed_t(returns), abs=1e-4)

    sparse = core.load(tmp_path / "out/sparse_ar")
    theirs = arch_model(returns, mean="AR", lags=[1, 2, 6, 7, 8], p=2, dist="skewt").fit(disp=False)
    assert sparse.fit["loglik"] == pytest.approx(theirs.loglikelihood, abs=0.05)
    np.testing.assert_allclose(sparse.estimates["estimate"], theirs.params, rtol=1e-3, atol=1e-4)
    adf = sparse.diagnostics.set_index(["series", "test"]).loc["residuals", "ADF"]
    assert adf["statistic"] == pytest.approx(ADF(theirs.std_resid[8:], lags=10).stat, abs=0.005)
    assert texts(in_report(sparse, "The residuals")[0])[0][0] == "ADF, residuals"


def test_levy(study, shared, tmp_path):
    line = "data.start=2006-12-29 data.end=2024-12-31 split.test=2018-01-01 diagnose.draws=19"
    result = study("levy", f"{line} backtests=[kupiec]", shared / "data/spx_1927_2025.csv")
    assert len(result.forecasts) == 1761
    hits = sorted(finalists(result, "kupiec", "hits").values())
    assert hits == [[24, 86, 175], [24, 95, 186]]
    scores = core.load(tmp_path / "out/ten_days").finalist_scores.dropna()
    coverage = scores[scores["scorer"] == "coverage"].groupby("candidate")["value"]
    ten_days = sorted(list(100 * found) for _, found in coverage)
    expected = [[1.60, 6.96, 12.10], [1.71, 6.51, 11.99], [1.83, 6.79, 11.47], [3.14, 7.31, 11.47]]
    np.testing.assert_allclose(ten_days, expected, atol=0.005)

    fitted = core.load(tmp_path / "out/training")
    assert fitted.fit["nobs"] == 2769
    params = {"mu": 0.0263, "omega": 0.0247, "alpha1": 0, "gamma1": 0.2059, "beta1": 0.8818}
    assert {name: fitted.fit["params"][name] for name in params} == pytest.approx(params, abs=5e-5)
    z, sigma = fitted.residuals["z"].to_numpy(), 100 * fitted.residuals["sigma"]
    assert (stats.norm.logpdf(z) - np.log(sigma)).sum() == pytest.approx(-3683.10, abs=0.05)

    rates = fitted.hit_rates
    np.testing.assert_allclose(rates["residual"], [-2.809, -1.776, -1.279], atol=5e-4)
    # The step examines the very law that the sweep then forecasts with.
    levy = core.run(**levy_forecast(result.config)).forecasts.iloc[0]
    var = levy[["var_0.01", "var_0.05", "var_0.1"]].to_numpy(float)
    quantiles = (var - fitted.residuals["mean"].iloc[0]) / levy["sigma"]
    np.testing.assert_allclose(rates["fitted"], quantiles, atol=1e-4)
    assert list(rates["hits"]) == list((z[:, None] < quantiles).sum(axis=0)) == [31, 154, 294]
    [table] = in_report(fitted, "Exception rates in sample")
    assert [row[3] for row in texts(table)] == ["1.12%", "5.56%", "10.62%"]

    blocks = in_report(fitted, "The residuals")
    [chart] = (block for block in blocks if getattr(block, "name", "") == "kernel_density")
    kernel, _, law = chart.panels[0].marks
    bandwidth = z.std(ddof=1) * len(z) ** -0.2
    np.testing.assert_allclose(kernel.y, stats.norm.pdf(kernel.x[:, None], z, bandwidth).mean(1))
    assert np.trapezoid(law.y, law.x) == pytest.approx(1, abs=0.005)


def levy_forecast(config):
    shared = {key: config[key] for key in ("data", "split", "model", "levels", "window", "refit")}
    quantile = {"name": "parametric", "distribution": "levy"}
    return shared | {"distribution": "normal", "quantile": quantile, "backtests": []}


# Hits and Q(10), at 1% and 5%.
HIT_SIZE = {
    ("garch", "normal"): ([119, 319], [49.3, 141.7]),
    ("garch", "t"): ([83, 370], [48.7, 195.8]),
    ("gjr", "normal"): ([114, 312], [26.1, 118.6]),
    ("gjr", "t"): ([77, 360], [14.0, 130.4]),
    ("egarch", "normal"): ([113, 315], [62.5, 188.2]),
    ("egarch", "t"): ([80, 361], [61.2, 273.2]),
    ("aparch", "normal"): ([113, 321], [40.8, 147.8]),
    ("aparch", "t"): ([85, 362], [41.8, 236.8]),
}


# By arch, on the whole sample: with the normal law, then with t.
LOG_LIKELIHOODS = {
    "garch": (-31760.19, -30893.02),
    "gjr": (-31574.86, -30735.17),
    "egarch": (-31541.27, -30670.65),
    "aparch": (-31527.14, -30663.78),
}


@pytest.mark.filterwarnings("ignore:There is a gap")
def test_hit_size(study, shared, tmp_path):
    line = "data.end=2023-04-19 split.test=2000-01-01"
    result = study("hit_size", line, shared / "data/spx_1927_2025.csv")
    assert len(result.forecasts) == 5861
    hits, statistics = (finalists(result, "hit_size", name) for name in ("hits", "statistic"))
    for row in result.leaderboard.itertuples():
        expected_hits, expected_q = HIT_SIZE[row.model, row.distribution]
        np.testing.assert_allclose(hits[row.candidate], expected_hits, atol=1)
        agree = np.equal(hits[row.candidate], expected_hits)
        assert agree.any()
        found = np.array(statistics[row.candidate])
        np.testing.assert_allclose(found[agree], np.array(expected_q)[agree], rtol=0.02)

    summaries = result.finalist_hit_size_summary.set_index(["candidate", "level"])
    by_lag = result.finalist_hit_size_acf.groupby(["candidate", "level"])
    for row in result.leaderboard.itertuples():
        chosen = {"model": {"name": row.model, "ar": [1]}, "distribution": row.distribution}
        same = {key: result.config[key] for key in ("split", "levels", "window", "refit")}
        days = core.run(result.config["data"], backtests=[], **same, **chosen).forecasts
        for level in (0.01, 0.05):
            sizes = np.minimum(days["return"] - days[f"var_{level}"], 0)
            hit = sizes[sizes < 0]
            expected = [len(hit), hit.mean(), hit.std(), hit.min(), hit.median(), hit.max()]
            expected += [stats.skew(hit), stats.kurtosis(hit)]
            np.testing.assert_allclose(summaries.loc[row.candidate, level], expected, rtol=1e-6)
            found = by_lag.get_group((row.candidate, level))[["statistic", "p_asymptotic"]]
            np.testing.assert_allclose(found, acorr_ljungbox(sizes, 10), rtol=1e-6)
    summary, _, lags = in_report(result, "Exception sizes of the finalists")
    assert len(summary.rows) == len(lags.rows) == 2 * (1 + 8)
    assert {"49.3", "141.7", "14.0", "273.2"} <= {row[10] for row in texts(lags) if row[1:]}

    fits = core.load(tmp_path / "out/fits")
    logliks = fits.orders.set_index(["model", "distribution"])["loglik"]
    for model, expected in LOG_LIKELIHOODS.items():
        assert list(logliks[model][["normal", "t"]]) == pytest.approx(expected, abs=0.05)
    estimates = fits.order_estimates.set_index(["candidate", "parameter"])["estimate"]
    garch = estimates["garch(ar=[1]) / t"]
    np.testing.assert_allclose(
        garch[["ar1", "alpha1", "beta1"]], [0.0573, 0.089, 0.9081], atol=1e-4
    )
    np.testing.assert_allclose(estimates.xs("delta", level=1), [1.24, 1.41], atol=0.005)
    assert len(in_report(fits, "Models compared")[1].rows) == 8
