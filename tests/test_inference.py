"""`fit`, and the interval that `forecast` gives."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import StudentsT
from scipy import stats

import core
from core.plugin import Track

UNIT_T = stats.t(6, scale=np.sqrt(4 / 6))


@pytest.mark.parametrize(
    ("model", "law", "theirs"),
    [
        ("garch", "t", {"dist": "t"}),
        ({"name": "garch", "ar": [1]}, "normal", {"mean": "AR", "lags": 1}),
        ("egarch", "skew_t", {"vol": "EGARCH", "o": 1, "dist": "skewt"}),
    ],
)
def test_the_table_agrees_with_arch(sp500, model, law, theirs):
    peer = arch_model(100 * sp500, **theirs).fit(disp="off")
    result = core.fit(sp500, model=model, distribution=law)
    table = result.estimates
    assert result.fit["nobs"] == peer.nobs
    for name, value in (("loglik", peer.loglikelihood), ("aic", peer.aic), ("bic", peer.bic)):
        assert result.fit[name] == pytest.approx(value, abs=0.01)
    assert (np.abs(table["estimate"] - peer.params.to_numpy()) < 0.02 * table["std_error"]).all()
    # EGARCH's likelihood has kinks in mu, so no numerical curvature there is a reference.
    smooth = slice(1 if model == "egarch" else 0, None)
    np.testing.assert_allclose(table["std_error"][smooth], peer.std_err[smooth], rtol=0.03)
    np.testing.assert_allclose(table["p_value"], 2 * stats.norm.sf(np.abs(table["t"])))
    np.testing.assert_allclose(table["upper"] - table["estimate"], 1.959964 * table["std_error"])


def test_orders_are_ranked_on_the_same_days(sp500):
    orders = core.fit(
        sp500, criterion="aic", **{"model.ar": [[], [1, 5]], "model.p": [1, 2]}
    ).orders
    assert len(orders) == 4 and set(orders["nobs"]) == {len(sp500) - 5}
    assert orders["aic"].is_monotonic_increasing


def test_a_criterion_alone_ranks_the_models_own_grid(sp500):
    orders = core.fit(sp500, criterion="bic").orders
    for _, row in orders.iterrows():
        peer = arch_model(100 * sp500, p=row["model.p"], q=row["model.q"], dist="t").fit(disp="off")
        assert row["bic"] == pytest.approx(peer.bic, abs=0.01)
    assert len(orders) == 4 and orders["bic"].is_monotonic_increasing


def gjr_t(seed):
    """Give returns that arch simulates, as fractions, and the next day's true 99% VaR."""
    model = arch_model(None, o=1)
    model.distribution = StudentsT(seed=seed)
    days = model.simulate([0.0, 0.02, 0.02, 0.14, 0.89, 6.0], 1001) / 100
    return days["data"][:-1].to_numpy(), days["volatility"].iloc[-1] * UNIT_T.ppf(0.01)


def coverage_and_width(rows, truths):
    table = pd.DataFrame(rows).reset_index(drop=True)
    held = pd.Series(truths).between(table["var_lower"], table["var_upper"])
    return held.mean(), np.mean((table["var_upper"] - table["var_lower"]) / np.abs(truths))


@pytest.mark.parametrize("method", [{}, {"model": "garch", "distribution": "normal"}])
def test_the_interval_covers_although_the_model_is_wrong(method):
    samples, truths = zip(*map(gjr_t, range(80)), strict=True)
    rows = [core.forecast(x, levels=0.01, n_jobs=1, **method).next.iloc[0] for x in samples]
    coverage, width = coverage_and_width(rows, truths)
    assert coverage >= 0.92 and width < 0.55


@pytest.mark.filterwarnings("ignore:data.weights add up")
@pytest.mark.parametrize("dependence", [None, "ewma", "anchored"])
def test_a_book_with_nothing_estimated_has_an_interval_that_covers(dependence):
    method = {"model": "ewma", "distribution": "normal", "dependence": dependence, "levels": 0.01}
    rows, covariance = [], [[1, 0.6], [0.6, 1]]
    for seed in range(25):
        returns = stats.multivariate_t(shape=covariance, df=6, seed=seed).rvs(1000) / 100
        data = {"path": pd.DataFrame(returns, columns=["A", "B"]), "returns": "simple"}
        rows.append(core.forecast(data | {"weights": [1, -1]}, n_jobs=1, **method).next.iloc[0])
    coverage, width = coverage_and_width(rows, [np.sqrt(0.8) * stats.t.ppf(0.01, 6) / 100] * 25)
    assert coverage >= 0.92 and width < 0.8


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_upper_tails_interval_mirrors_the_lower(horizon):
    returns, method = gjr_t(0)[0], {"model": "ewma", "distribution": "normal", "horizon": horizon}
    lower, upper = (
        core.forecast(sign * returns, tail=tail, **method).next
        for sign, tail in ((1, "lower"), (-1, "upper"))
    )
    np.testing.assert_allclose(
        upper[["var_upper", "var_lower"]], -lower[["var_lower", "var_upper"]]
    )


def test_the_interval_leans_to_the_side_that_a_thin_tail_misses(sp500):
    row = core.forecast(sp500, distribution="normal", levels=0.001).next.iloc[0]
    assert row["var"] - row["var_lower"] > 2 * (row["var_upper"] - row["var"]) > 0


def test_the_volatilitys_error_is_the_delta_method_on_archs_covariance(sp500, monkeypatch):
    model = arch_model(100 * sp500[-1000:])
    peer = model.fit(disp="off")

    def log_sigma(params):
        return np.log(model.fix(params).forecast().variance.iloc[-1, 0]) / 2

    at, found = peer.params.to_numpy(), []
    slopes = np.array([log_sigma(at + step) - log_sigma(at - step) for step in np.eye(4) * 1e-5])
    monkeypatch.setattr(Track, "add_error", lambda _, refit, error: found.append(error))
    core.forecast(sp500, distribution="normal", n_jobs=1)
    error = np.sqrt(slopes @ peer.param_cov.to_numpy() @ slopes) / 2e-5
    assert found == pytest.approx([error], rel=0.02)


@pytest.mark.parametrize("model", ["gjr", "har"])
def test_a_simulated_interval_hardly_depends_on_the_seed(model):
    tables = [core.forecast(model=model, horizon=10, seed=s).next for s in range(4)]
    widths = np.array([table["var_upper"] - table["var_lower"] for table in tables])
    assert (widths.max(axis=0) / widths.min(axis=0) < 1.3).all()


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ({"quantile": "historical"}, "no standardised residuals"),
        ({"window": 150, "levels": 0.05}, "a window of 200 outcomes, and this one has 150"),
        ({"window": 300, "horizon": 20}, "a window of 400 outcomes"),
        ({"horizon": 30}, "more than 25 days"),
        ({"model": "markov_garch", "horizon": 5}, "needs paths"),
    ],
)
def test_a_missing_interval_is_explained(sp500, method, reason):
    result = core.forecast(sp500, **method)
    assert result.next[["var_lower", "var_upper"]].isna().all(axis=None)
    assert any(note.startswith("No interval") and reason in note for note in result.notes)


@pytest.mark.filterwarnings("ignore:A window of")
def test_only_the_level_that_is_too_rare_goes_without(sp500):
    result = core.forecast(sp500, levels=[0.0001, 0.01])
    assert result.next["var_lower"].isna().tolist() == [True, False]
    assert any("at the rarest level" in note for note in result.notes)


@pytest.mark.parametrize(("last", "given"), [("A", True), ("B", False)])
def test_the_profits_of_other_positions_give_no_interval(last, given, tmp_path):
    dates = pd.bdate_range("2020-01-01", periods=1001)
    moves = np.random.default_rng(0).normal(0, 0.01, (1001, 2))
    prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), dates, ["A", "B"])
    held = pd.DataFrame({"date": dates[[0, -3]], "symbol": ["A", last], "quantity": [100, 300]})
    held.to_csv(path := tmp_path / "held.csv", index=False)
    data = {"path": prices, "holdings": path, "holdings_kind": "positions"}
    result = core.forecast(data, model="garch", dependence=None)
    assert result.next["var_lower"].notna().all() == given
    assert any("other positions than today's" in note for note in result.notes) != given


def test_a_simulated_interval_allows_for_the_noise_of_the_simulation(sp500):
    chosen = {"model": "ewma", "horizon": 10, "levels": 0.01}
    precise = core.forecast(sp500, paths=400_000, **chosen).next["var"][0]
    rows = [core.forecast(sp500, seed=seed, **chosen).next.iloc[0] for seed in range(10)]
    assert sum(row["var_lower"] < precise < row["var_upper"] for row in rows) >= 8


@pytest.mark.filterwarnings("error")
def test_an_estimate_on_its_bound_still_has_an_interval(sp500):
    table = core.forecast(sp500, model="aparch", horizon=10).next
    assert (table["var_lower"] < table["var"]).all()


def test_a_kernel_estimate_is_not_ranked_by_its_own_sample(sp500):
    result = core.fit(sp500[:1000], distribution=["kde", "t", "normal"])
    assert set(result.orders["distribution"]) == {"t", "normal"}


def test_no_interval_reaches_from_a_loss_to_a_gain_after_a_crash(sp500):
    result = core.forecast(np.append(sp500, -0.7), model="gjr", horizon=10)
    assert result.next["var_upper"].isna().all()
    assert any("the volatility is uncertain" in note for note in result.notes)
