"""What `fit` and `diagnose` found."""

from core.plugin import View

from .screen import Screen, level, number, p_value

_WITHOUT_UNITS = ("days", "skewness", "excess kurtosis")


def orders(screen: Screen, view: View) -> None:
    table = view.table("orders")
    if table.empty:
        return
    screen.heading(f"Ranked by {view.facts['criterion'].upper()} (lower is better)")
    cells = (
        [row.rank, row.candidate, *(number(x, ".2f") for x in (row.loglik, row.aic, row.bic))]
        for row in table.head(screen.rows).itertuples()
    )
    screen.table(["rank", "model", "log-likelihood", "AIC", "BIC"], cells)


def estimates(screen: Screen, view: View) -> None:
    fit = view.result.fit
    if not fit or view.table("estimates").empty:
        return
    screen.heading(f"{view.candidate} on {fit['nobs']:,} days of {view.says('modelled')}")
    screen.line(f"Log-likelihood {fit['loglik']:.3f}, AIC {fit['aic']:.2f}, BIC {fit['bic']:.2f}")
    share = level(view["confidence"])
    cells = (
        [r.parameter, number(r.estimate, ".6g"), number(r.std_error, ".4g"), number(r.t, ".2f")]
        + [p_value(r.p_value), number(r.lower, ".4g"), number(r.upper, ".4g")]
        for r in view.table("estimates").itertuples()
    )
    headers = ["parameter", "estimate", "robust std. error", "t", "p", f"{share} lower", "upper"]
    screen.table(headers, cells)


def diagnostics(screen: Screen, view: View) -> None:
    described, checks = view.table("descriptive"), view.table("diagnostics")
    if not described.empty:
        screen.heading(f"The {view.says('outcomes')}")
        rows = (
            [r.statistic, _described(view, r.statistic, r.value)] for r in described.itertuples()
        )
        screen.table(["statistic", "value"], rows)
    for series, found in () if checks.empty else checks.groupby("series", sort=False):
        screen.heading(f"Checks of {series}")
        cells = (
            [row.test, number(row.statistic, ".4g"), p_value(row.p_value), row.meaning]
            for row in found.itertuples()
        )
        screen.table(["test", "statistic", "p", "meaning"], cells)


def _described(view: View, statistic: str, value: float) -> str:
    if statistic in _WITHOUT_UNITS:
        return number(value, ",.0f" if statistic == "days" else ".3f")
    return number(value, ".3%") if view.units.is_return else view.amount(value, signed=False)
