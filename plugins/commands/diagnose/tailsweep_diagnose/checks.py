"""The tests, each with one sentence on what it means for the choice of model."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import het_arch, lilliefors
from statsmodels.tsa.stattools import acf, adfuller, q_stat

from core.plugin import Array, Distribution, Units

_TAIL = 0.01
_NOUNS = {"change": "changes", "money": "P&L figures"}
Outcome = tuple[float, float]


class Battery:
    """Gathers the rows of `diagnostics`, and the sentences that open the report."""

    def __init__(self, lags: int, significance: float, units: Units) -> None:
        self.lags, self.significance, self.units = lags, significance, units
        self.findings: list[str] = []
        """What the data shows."""
        self.remedies: list[str] = []
        """What the model gets wrong."""
        self._rows: list[tuple[str, str, float, float, str]] = []

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            self._rows, columns=["series", "test", "statistic", "p_value", "meaning"]
        )

    def worded(self, text: str) -> str:
        """A text about returns, for whatever the series holds."""
        noun = _NOUNS.get(self.units.measure, "returns")
        return text.replace("returns", noun).replace("Returns", noun[0].upper() + noun[1:])

    def of_returns(self, returns: Array) -> None:
        # No test depends on the unit, and regressions are best conditioned near 1.
        x = returns / returns.std()
        if not self._add(
            ("returns", "ADF", self._adf(x)),
            "Returns have no unit root, as every model here assumes.",
            "A unit root cannot be ruled out: if these are prices, set data.kind=price.",
        ):
            self._keep(self.findings)
        self._add(
            ("returns", "ARCH-LM", self._arch(x - x.mean())),
            "Volatility clusters, so VaR needs a volatility model such as garch or har.",
            "No clustering shows, so quantile=historical may do as well as a volatility model.",
        )
        self._keep(self.findings)
        self._add(
            ("returns", "Ljung-Box", self._ljung_box(x)),
            "Returns look autocorrelated, but clustering inflates this test, so add an AR mean "
            "only if the residuals agree.",
            "Returns show no autocorrelation, so a constant mean will do.",
        )
        moments = f"skewness {stats.skew(x):.2f}, excess kurtosis {stats.kurtosis(x):.1f}"
        self._add(
            ("returns", "Jarque-Bera", _computed(stats.jarque_bera, x)),
            f"Returns are not normal ({moments}), so one normal distribution for all days would "
            "misstate VaR.",
            "Skewness and kurtosis are those of a normal distribution, which may be enough.",
        )
        self._keep(self.findings)
        self._add(
            ("returns", "KS against normal", _computed(lilliefors, x)),
            "Returns do not follow one normal distribution; the residuals tell whether changing "
            "volatility alone explains that.",
            "One normal distribution cannot be ruled out for the returns.",
        )
        self._add(
            ("absolute returns", "Ljung-Box", self._ljung_box(np.abs(x))),
            "The size of past moves predicts the next, which a volatility model can use.",
            "The size of past moves says little of the next, so a volatility model gains little.",
        )
        self._add(
            ("squared returns", "Ljung-Box", self._ljung_box(x**2)),
            "Variance is predictable from past squared returns, as garch and ewma assume.",
            "Past squared returns do not predict variance, so garch has little to estimate.",
        )

    def of_one_law(self, law: Distribution, outcome: Outcome) -> None:
        self._add(
            ("returns", "KS against fitted", outcome),
            f"Returns do not follow one {law.name} distribution, but clustering inflates this "
            "test, so judge the distribution by the residuals.",
            f"One {law.name} distribution cannot be ruled out for the returns, though it cannot "
            "tell calm days from volatile ones.",
        )

    def of_log_rv(self, log_rv: Array, proxy: bool) -> None:
        name = "The log of the proxy for RV" if proxy else "Log RV"
        self._add(
            ("log RV", "ADF", self._adf(log_rv)),
            f"{name} returns to a long-run level, as har assumes.",
            f"{name} may have no long-run level, so prefer a short window, or ewma.",
        )
        self._add(
            ("log RV", "Ljung-Box", self._ljung_box(log_rv)),
            f"{name} is predictable from its past, so model=har is worth trying.",
            f"{name} shows no memory, so har has nothing to work with.",
        )
        self._keep(self.findings)

    def of_residuals(self, z: Array) -> None:
        self._add(
            ("residuals", "ADF", self._adf(z)),
            "The residuals have no unit root, so the model has left no trend in them.",
            "A unit root in the residuals cannot be ruled out, so the model may have left a trend.",
        )
        if self._add(
            ("residuals", "Ljung-Box", self._ljung_box(z)),
            'Autocorrelation remains, so try more lags in the mean, as with "model.ar=[1]" in the '
            "GARCH family.",
            "No autocorrelation remains, so the model's mean is adequate.",
        ):
            self._keep(self.remedies)
        clusters = self._add(
            ("residuals", "ARCH-LM", self._arch(z)),
            "Some clustering remains, so try more lags (model.p=2 in the GARCH family) or another "
            "model.",
            "No clustering remains, so the model has enough lags.",
        )
        if clusters:
            self._keep(self.remedies)
        if self._add(
            ("residuals", "sign bias", _computed(_sign_bias, z)),
            "The sign or size of yesterday's shock still predicts variance, so compare asymmetric "
            "models such as gjr, egarch and aparch.",
            "Falls and rises leave no trace in the next day's residual, so no more asymmetry is "
            "needed.",
        ):
            self._keep(self.remedies)
        squares = self._add(
            ("squared residuals", "Ljung-Box", self._ljung_box(z**2)),
            "Variance is still predictable, so try more lags or another model.",
            "Variance is no longer predictable, so the model has captured its dynamics.",
        )
        if squares and not clusters:
            self._keep(self.remedies)

    def of_law(self, z: Array, law: Distribution, shape: Array, fitted: Outcome | None) -> None:
        """`fitted` is the outcome of KS against the law, if it was made."""
        self._add(
            ("residuals", "KS against normal", _computed(lilliefors, z)),
            "The residuals are not normal, so distribution=normal would misstate VaR.",
            "A normal distribution cannot be ruled out, so distribution=normal may do.",
        )
        other = "distribution=skew_t or " if law.name in ("normal", "t", "ged") else ""
        if fitted and self._add(
            ("residuals", "KS against fitted", fitted),
            f"The fitted {law.name} distribution does not describe the residuals, so try {other}"
            "quantile=empirical.",
            f"The fitted {law.name} distribution cannot be ruled out, though KS sees little of the "
            "tails.",
        ):
            self._keep(self.remedies)
        upper = self.units.tail == "upper"
        chance = 1 - _TAIL if upper else _TAIL
        quantile = law.ppf(np.array([chance]), shape)
        beyond = int((z > quantile if upper else z < quantile).sum())
        count = (
            f"{beyond:,} residuals lie {'above' if upper else 'below'} the distribution's "
            f"{chance:.0%} quantile, against {_TAIL * len(z):,.1f}"
        )
        if self._add(
            ("residuals", "1% tail count", (beyond, stats.binomtest(beyond, len(z), _TAIL).pvalue)),
            f"{count} expected, so take the tail from the data with quantile=evt or empirical.",
            f"{count} expected, which is no reason to change the distribution.",
        ):
            self._keep(self.remedies)

    def _add(self, check: tuple[str, str, Outcome], if_rejected: str, otherwise: str) -> bool:
        series, test, (statistic, p_value) = check
        rejected = bool(p_value <= self.significance)
        meaning = if_rejected if rejected else otherwise
        if series.endswith("returns"):
            series, meaning = self.worded(series), self.worded(meaning)
        if np.isnan(p_value):
            meaning = f"{test} cannot be computed for these {series}, so it gives no guidance."
        self._rows.append((series, test, float(statistic), float(p_value), meaning))
        return rejected

    def _keep(self, sentences: list[str]) -> None:
        sentences.append(self._rows[-1][-1])

    def _adf(self, x: Array) -> Outcome:
        return _computed(adfuller, x, maxlag=self.lags, autolag=None)

    def _arch(self, x: Array) -> Outcome:
        return _computed(het_arch, x, nlags=self.lags)

    def _ljung_box(self, x: Array) -> Outcome:
        # acorr_ljungbox takes time in the square of the length.
        return _computed(lambda x: np.array(q_stat(acf(x, nlags=self.lags)[1:], len(x)))[:, -1], x)


def _computed(test: Callable[..., Any], x: Array, **options: Any) -> Outcome:
    """The statistic and p-value; NaN for a series that gives the test nothing to work on."""
    if np.ptp(x) <= 1e-12 * np.abs(x).max():
        return np.nan, np.nan
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # statsmodels announces named results, which unpack as its tuples do.
        warnings.simplefilter("ignore", FutureWarning)
        statistic, p_value, *_ = test(x, **options)
    return (statistic, p_value) if np.isfinite(statistic) else (np.nan, np.nan)


def _sign_bias(z: Array) -> Outcome:
    """Engle and Ng's joint test, on standardised shocks."""
    last, fell = z[:-1], z[:-1] < 0
    design = np.column_stack([np.ones(len(last)), fell, last * fell, last * ~fell])
    statistic = len(last) * OLS(z[1:] ** 2, design).fit().rsquared
    return statistic, stats.chi2.sf(statistic, 3)
