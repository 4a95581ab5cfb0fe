"""`fit`, and the interval that `forecast` gives."""

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

import core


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


def test_the_parametric_interval_is_the_delta_method_on_archs_covariance(sp500):
    model = arch_model(100 * sp500[-1000:])
    peer = model.fit(disp="off")

    def var(params):
        variance = model.fix(params).forecast().variance.iloc[-1, 0]
        return (params[0] + np.sqrt(variance) * stats.norm.ppf(0.01)) / 100

    at = peer.params.to_numpy()
    slopes = np.array([(var(at + step) - var(at - step)) / 2e-5 for step in np.eye(4) * 1e-5])
    error = np.sqrt(slopes @ peer.param_cov.to_numpy() @ slopes)
    row = core.forecast(sp500, distribution="normal", levels=0.01, confidence=0.9).next.iloc[0]
    assert row["var_upper"] - row["var"] == pytest.approx(stats.norm.ppf(0.95) * error, rel=0.02)


@pytest.mark.parametrize("model", ["gjr", "har"])
def test_a_simulated_interval_hardly_depends_on_the_seed(model):
    tables = [core.forecast(model=model, horizon=10, seed=s).next for s in range(4)]
    widths = np.array([table["var_upper"] - table["var_lower"] for table in tables])
    assert (widths.max(axis=0) / widths.min(axis=0) < 1.3).all()


@pytest.mark.parametrize("law", ["kde", "normal"])
def test_a_missing_interval_is_explained(sp500, law):
    result = core.forecast(sp500, model="ewma", distribution=law)
    assert result.next["var_lower"].isna().all()
    assert any(note.startswith("No interval") for note in result.notes)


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
