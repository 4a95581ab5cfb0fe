"""A portfolio forecast from its members, against closed forms and against itself rearranged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import core
from core import InputError
from core.plugin import Dependence, Fit, FitError, Model, PanelModel, installed

DAYS, WINDOW, LEVELS = 420, 300, np.array([0.01, 0.05])
SHARES = {"A": 300.0, "B": -120.0, "C": 80.0}
QUICK = {"n_jobs": 1, "levels": list(LEVELS), "window": WINDOW}
ROLLING = {**QUICK, "refit": 30, "backtests": ["kupiec"], "split.test": 0.15}
DEPENDENCES = ["fhs", "ccc", "ewma", "dcc"]


@dataclass(frozen=True)
class Steady(Model):
    """The window's mean and variance."""

    name = "steady"
    depends_on_distribution = False

    def estimate(self, window, distribution, previous):
        if not window.targets.any():
            raise FitError("it never moves")
        return Fit(np.array([window.targets.mean(), window.targets.var()]), np.empty(0))

    def filter(self, fit, window):
        return tuple(np.full(len(window.targets) + 1, value) for value in fit.params)

    def describe(self, fit):
        return {}

    def simulate(self, fit, window, shocks):
        return fit.params[0] + np.sqrt(fit.params[1]) * shocks


NORMAL = {"model": Steady(), "distribution": "normal", "dependence": "ccc"}


def made_prices(members=3, days=DAYS, seed=0):
    rng = np.random.default_rng(seed)
    moves = 0.008 * rng.standard_normal((days, 1)) + 0.01 * rng.standard_normal((days, members))
    names = list("ABC") if members == 3 else [f"S{i}" for i in range(members)]
    dates = pd.bdate_range("2020-01-01", periods=days)
    return pd.DataFrame(50 * np.cumprod(1 + moves, axis=0), dates, names).rename_axis("date")


PRICES = made_prices()


def book(command, prices=PRICES, shares=SHARES, **settings):
    base = QUICK if command is core.forecast else ROLLING
    return command(prices, **base | {"data.holdings": shares} | settings)


def by_level(result, column):
    return result.contributions[column].to_numpy().reshape(len(LEVELS), -1)


def normal_parts(horizon=1):
    past = PRICES.pct_change()[-WINDOW:]
    exposures = (PRICES.iloc[-1] * pd.Series(SHARES)).to_numpy()
    return exposures, horizon * past.mean().to_numpy(), horizon * past.cov(ddof=0).to_numpy()


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_normal_book_has_the_closed_form(horizon):
    result = book(core.forecast, **NORMAL, horizon=horizon, horizon_method="scale")
    exposures, means, covariances = normal_parts(horizon)
    z = stats.norm.ppf(LEVELS)

    def var(held):
        return -held @ means - z * np.sqrt(held @ covariances @ held)

    slopes = covariances @ exposures / np.sqrt(exposures @ covariances @ exposures)
    alone = np.diag(exposures)
    wanted = {
        "exposure": np.tile(exposures, (2, 1)),
        "var_amount": exposures * (-means - np.outer(z, slopes)),
        "es_amount": exposures * (-means + np.outer(stats.norm.pdf(z) / LEVELS, slopes)),
        "standalone_var_amount": np.column_stack([var(held) for held in alone]),
        "var_change_if_closed": np.column_stack(
            [var(exposures - h) - var(exposures) for h in alone]
        ),
    }
    np.testing.assert_allclose(result.next["var_amount"], var(exposures), rtol=1e-9)
    for column, values in wanted.items():
        np.testing.assert_allclose(by_level(result, column), values, rtol=1e-8, err_msg=column)


def test_simulated_paths_meet_shares_held_under_a_multivariate_normal():
    exposures, means, covariances = normal_parts()
    days = np.random.default_rng(1).multivariate_normal(means, covariances, (5, 200_000))
    wanted = -np.quantile(((1 + days).prod(axis=0) - 1) @ exposures, LEVELS)
    found = book(core.forecast, **NORMAL, horizon=5).next["var_amount"]
    np.testing.assert_allclose(found, wanted, rtol=0.02)


def test_fhs_at_steady_volatilities_is_historical_simulation_of_todays_holdings():
    result = book(core.forecast, model=Steady(), quantile="empirical", dependence="fhs")
    profits = PRICES.pct_change()[-WINDOW:] * normal_parts()[0]
    wanted = -np.quantile(profits.sum(axis=1), LEVELS, method="weibull")
    np.testing.assert_allclose(result.next["var_amount"], wanted, rtol=1e-9)
    worst = (profits - profits.mean()).loc[profits.sum(axis=1).nsmallest(15).index].mean()
    beyond_the_mean = by_level(result, "es_amount")[1] + profits.mean().to_numpy()
    np.testing.assert_allclose(beyond_the_mean / beyond_the_mean.sum(), worst / worst.sum())


@pytest.mark.parametrize("dependence", DEPENDENCES)
def test_a_book_of_one_is_that_asset(sp500_prices, dependence):
    prices = sp500_prices[["Adj Close"]][-DAYS:].set_axis(["A"], axis=1)
    method = {"model": "ewma", "quantile": "empirical", "refit": 1, "split.test": 0.05}
    alone = core.run(prices["A"].pct_change().dropna().rename("return"), **ROLLING | method)
    found = book(core.run, prices, {"A": 2}, dependence=dependence, **method).forecasts
    held = 2 * prices["A"].shift()[found["date"]].to_numpy()
    for column in ("return", "var_0.01", "es_0.05", "sigma"):
        np.testing.assert_allclose(found[column], alone.forecasts[column] * held, rtol=1e-8)
    np.testing.assert_allclose(found["pit"], alone.forecasts["pit"], rtol=1e-8)


@pytest.mark.parametrize("dependence", ["fhs", "ewma"])
def test_alone_and_closed_are_what_those_books_would_be_given(dependence):
    method = {"model": "ewma", "quantile": "empirical", "dependence": dependence}
    whole = book(core.forecast, **method)
    alone = book(core.forecast, shares={"B": -120}, **method).next["var_amount"]
    rest = book(core.forecast, shares={"A": 300, "C": 80}, **method).next["var_amount"]
    np.testing.assert_allclose(by_level(whole, "standalone_var_amount")[:, 1], alone)
    change = rest - whole.next["var_amount"]
    np.testing.assert_allclose(by_level(whole, "var_change_if_closed")[:, 1], change)


def test_closing_a_small_position_changes_var_by_about_its_contribution():
    method = {"model": "ewma", "quantile": "empirical", "dependence": "ewma"}
    small = book(core.forecast, shares={"A": 300, "C": 2}, **method).contributions[1::2]
    np.testing.assert_allclose(small["var_change_if_closed"], -small["var_amount"], rtol=0.03)


@pytest.mark.parametrize(
    "method",
    [
        {},
        {"quantile": "ensemble", "dependence": "fhs", "horizon": 5, "paths": 1000},
        {"model": "ewma", "quantile": "conformal", "dependence": "ewma", "refit": 60},
        {"model": "ewma", "quantile": "evt", "dependence": "ccc", "tail": "upper"},
    ],
    ids=["no method", "ensemble", "conformal", "evt"],
)
@pytest.mark.parametrize("kind", ["holdings", "weights"])
def test_contributions_add_up(method, kind):
    held = {"data.holdings": SHARES} if kind == "holdings" else {"data.weights": "equal"}
    size = {} if kind == "holdings" else {"position": 1e6}
    result = core.forecast(PRICES, **QUICK, **held, **size, **method)
    for column in ("var_amount", "es_amount"):
        np.testing.assert_allclose(by_level(result, column).sum(axis=1), result.next[column])


@pytest.mark.parametrize("dependence", ["fhs", "dcc"])
def test_contributions_are_stable_from_seed_to_seed(dependence):
    method = {"model": "gjr", "dependence": dependence, "horizon": 10}
    first, second = (book(core.forecast, **method, seed=seed) for seed in (0, 1))
    assert first.next["var"][0] != second.next["var"][0]
    for column in ("var_share", "es_share"):
        np.testing.assert_allclose(by_level(first, column), by_level(second, column), atol=0.005)


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_upper_tail_is_the_loss_of_the_opposite_book(horizon):
    method = {"model": "ewma", "dependence": "ewma", "horizon": horizon, "paths": 1000}
    upper = book(core.forecast, tail="upper", **method)
    opposite = book(core.forecast, shares={name: -n for name, n in SHARES.items()}, **method)
    np.testing.assert_allclose(upper.next["var"], -opposite.next["var"])
    np.testing.assert_allclose(by_level(upper, "es_amount"), by_level(opposite, "es_amount"))
    np.testing.assert_allclose(by_level(upper, "exposure"), by_level(opposite, "exposure"))
    assert any("opposite of each position" in warning for warning in upper.warnings)


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_log_and_simple_returns_give_the_same_money(tail):
    chosen = {**QUICK, **NORMAL, "data.weights": [0.9, -0.4, 0.5], "position": 1e6, "tail": tail}
    log, simple = (
        core.forecast(PRICES, **chosen, **{"data.returns": r}) for r in ("log", "simple")
    )
    pd.testing.assert_frame_equal(log.contributions, simple.contributions)


@settings(max_examples=6)
@given(st.sampled_from(["none", *DEPENDENCES]), st.sampled_from("ABC"), st.integers(5, 55))
def test_no_look_ahead_through_any_member_or_holding(dependence, member, days):
    method = {"model": "ewma", "quantile": "empirical", "dependence": dependence}
    first, later = PRICES.index[0], PRICES.index[-days]
    other = PRICES.copy()
    other.loc[later:, member] *= 0.7
    traded = {str(first.date()): SHARES, str(later.date()): {**SHARES, member: -900}}
    found = book(core.run, other, traded, **method).forecasts.set_index("date")
    wanted = book(core.run, **method).forecasts.set_index("date")
    columns = ["var_0.01", "es_0.05", "sigma"]
    pd.testing.assert_frame_equal(found.loc[:later, columns], wanted.loc[:later, columns])
    assert not np.allclose(found[columns], wanted[columns])


@settings(max_examples=6)
@given(st.sampled_from(DEPENDENCES), st.permutations("ABC"), st.floats(1e-3, 1e3))
def test_order_and_the_size_of_a_share_do_not_matter(dependence, order, factor):
    method = {"model": "ewma", "quantile": "empirical", "dependence": dependence}
    shares = {name: SHARES[name] / (factor if name == "B" else 1) for name in order}
    found = book(core.forecast, PRICES.assign(B=PRICES["B"] * factor), shares, **method)
    wanted = book(core.forecast, **method).contributions
    found = found.contributions.sort_values(["level", "asset"], ignore_index=True)
    pd.testing.assert_frame_equal(found, wanted, rtol=1e-5)


@pytest.mark.parametrize("dependence", ["none", "ccc", "fhs"])
def test_the_forecasts_follow_the_holdings_of_each_day(dependence):
    dates = [str(PRICES.index[row].date()) for row in (0, -40, -30)]
    tenfold = {name: 10 * n for name, n in SHARES.items()}
    traded = dict(zip(dates, [SHARES, dict.fromkeys(SHARES, 0), tenfold], strict=True))
    method = {**NORMAL, "dependence": dependence, "refit": None}
    found = book(core.run, shares=traded, **method).forecasts
    steady = book(core.run, **method).forecasts
    sizes = np.r_[np.ones(len(found) - 39), np.zeros(10), np.full(29, 10)]
    for column in ("return", "var_0.05"):
        np.testing.assert_allclose(found[column], sizes * steady[column], rtol=1e-9)
    assert set(found["status"][sizes == 0]) == {"the book carries no risk"}


def test_days_with_nothing_held_do_not_pass_for_calm():
    dates = [str(PRICES.index[row].date()) for row in (0, -60, -2)]
    traded = dict(zip(dates, [{"A": 300}, {"A": 0}, {"A": 300}], strict=True))
    found, wanted = (book(core.forecast, shares=s, model="ewma") for s in (traded, {"A": 300}))
    np.testing.assert_allclose(found.next["var"], wanted.next["var"], rtol=1e-6)


def test_the_own_returns_of_a_reshuffled_book_come_with_a_warning():
    traded = {"2020-01-01": SHARES, str(PRICES.index[-2].date()): {**SHARES, "B": 900}}
    result = book(core.forecast, shares=traded, model="ewma")
    assert "contributions" not in result.tables
    assert any("Today's holdings differ" in warning for warning in result.warnings)


@pytest.mark.parametrize("dependence", DEPENDENCES)
def test_identical_columns_are_one_position(dependence):
    method = {"model": "ewma", "quantile": "empirical", "dependence": dependence}
    twins = book(core.forecast, PRICES.assign(D=PRICES["A"]), {"A": 500, "D": -200}, **method)
    one = book(core.forecast, shares={"A": 300}, **method)
    np.testing.assert_allclose(twins.next["var"], one.next["var"])
    np.testing.assert_allclose(by_level(twins, "var_share"), [[5 / 3, -2 / 3]] * 2)


@pytest.mark.parametrize("dependence", DEPENDENCES)
def test_more_members_than_days(dependence):
    prices = made_prices(members=70, days=62)
    shares = dict(1000 / prices.iloc[-1])
    method = {**NORMAL, "dependence": dependence, "window": 60, "levels": [0.05]}
    result = book(core.forecast, prices, shares, **method)
    true = 1.645 * 1000 * np.sqrt(70**2 * 0.008**2 + 70 * 0.01**2)
    assert result.next["var_amount"][0] == pytest.approx(true, rel=0.3)
    assert len(result.contributions) == 70


def test_a_members_fallback_is_shown_with_its_name():
    prices = PRICES.copy()
    prices.iloc[-WINDOW - 5 :, 2] = prices.iloc[-WINDOW - 5, 2]
    result = book(core.forecast, prices, **NORMAL)
    assert result.next["status"][0].startswith("for a member, ")
    assert any(note.endswith("needed a fallback: C.") for note in result.notes)


@dataclass(frozen=True)
class Peeking(Dependence):
    name = "peeking"

    def estimate(self, z, previous):
        return None

    def correlate(self, state, z, weights):
        return weights @ np.corrcoef(z.T)


@pytest.mark.parametrize("factor", [np.nan, -1.0])
def test_impossible_correlations_are_no_book_without_risk(factor):
    @dataclass(frozen=True)
    class Broken(Peeking):
        def correlate(self, state, z, weights):
            return np.vstack([weights[:-1], factor * weights[-1:]])

    with pytest.raises(FitError, match="not a finite number"):
        book(core.forecast, model="ewma", dependence=Broken())


def test_a_dependence_that_looks_ahead_is_stopped():
    with pytest.raises(FitError, match="peeking looks ahead"):
        book(core.run, model="ewma", dependence=Peeking())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"data.column": "A"}, "A is one series. Make a portfolio with data.weights"),
        ({"data.weights": "equal", "model": "har"}, "and the member A has none"),
        (
            {"data.weights": "equal", "horizon": 5, "horizon_method": "aggregate"},
            "use horizon_method=simulate or scale",
        ),
    ],
)
def test_what_a_dependence_cannot_do_is_said(settings, message):
    with pytest.raises(InputError, match=message):
        core.forecast(PRICES, **QUICK, dependence="dcc", **settings)


def test_a_sweep_of_a_portfolio_tries_each_dependence_and_none_is_still_to_be_had():
    chosen = {"model": "ewma", "model.decay": 0.94, "quantile": "empirical", "yardstick": None}
    chosen |= {"window": 200, "split.validation": 0.15}
    tried = book(core.sweep, **chosen).leaderboard["dependence"]
    assert set(tried.fillna("")) == {"", *DEPENDENCES}
    assert len(book(core.sweep, **chosen, dependence="none").leaderboard) == 1


def test_none_stays_none_in_the_saved_config():
    result = book(core.forecast, dependence="none")
    assert result.config["dependence"] == {"name": "none"}
    assert "contributions" not in result.tables


def test_the_store_keeps_contributions_and_tells_holdings_apart(tmp_path):
    stored = {"model": "ewma", "dependence": "ewma", "store": str(tmp_path)}
    first, again = (book(core.run, **stored) for _ in range(2))
    assert again.info["computed"] == 0
    for name in ("contributions", "correlations"):
        pd.testing.assert_frame_equal(first.tables[name], again.tables[name])
    traded = {"2020-01-01": SHARES, str(PRICES.index[-1].date()): {**SHARES, "C": 800}}
    assert book(core.run, shares=traded, **stored).next["var"][0] < first.next["var"][0]


ONE_SERIES_MODELS = [
    name
    for name, cls in installed("model").items()
    if not (cls().needs or issubclass(cls, PanelModel))
]


def alone_and_as_a_book(prices, shares, dependence="ccc", **settings):
    """Give the amounts of VaR and ES of the first position as a series, and of the whole book."""
    settings = {"n_jobs": 1, "levels": list(LEVELS), "distribution": "t", **settings}
    position = shares["A"] * prices["A"].iloc[-1]
    alone = core.forecast(prices["A"], position=position, returns="simple", **settings)
    held = core.forecast(prices, holdings=shares, dependence=dependence, **settings)
    return *(result.next[["var_amount", "es_amount"]] for result in (alone, held)), held.notes


@pytest.fixture
def two_stocks(sp500_prices):
    prices = sp500_prices["Adj Close"].iloc[1500:2600]
    return pd.DataFrame({"A": prices, "B": prices.to_numpy()[::-1]})


@pytest.mark.parametrize("shares", [100, -100])
@pytest.mark.parametrize("model", ONE_SERIES_MODELS)
def test_a_book_of_one_position_agrees_with_its_series_for_every_model(two_stocks, model, shares):
    # This model has a volatility for each tail, and correlations join those of the lower.
    dependence = "anchored" if model == "pretrained" and shares < 0 else "ccc"
    alone, held, _ = alone_and_as_a_book(two_stocks, {"A": shares}, dependence, model=model)
    np.testing.assert_allclose(held, alone, rtol=0.01)


def test_a_daily_law_serves_what_is_in_effect_one_stock_and_is_otherwise_said_not_to(two_stocks):
    alone, held, notes = alone_and_as_a_book(
        two_stocks, {"A": 100, "B": 0.01}, model="markov_garch"
    )
    np.testing.assert_allclose(held, alone, rtol=0.01)
    assert not any("belongs to one member" in note for note in notes)
    notes = alone_and_as_a_book(two_stocks, {"A": 100, "B": 100}, model="markov_garch")[2]
    assert any("belongs to one member" in note for note in notes)


def test_a_book_is_scaled_over_a_horizon_by_its_members_autoregression(two_stocks):
    settings = {"model": {"name": "garch", "ar": 1}, "horizon": 10, "horizon_method": "scale"}
    alone, held, _ = alone_and_as_a_book(two_stocks, {"A": 100}, **settings)
    np.testing.assert_allclose(held, alone, rtol=0.01)
