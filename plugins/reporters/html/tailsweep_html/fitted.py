"""The sections of `fit` and `diagnose`."""

import pandas as pd

from core.plugin import View

from . import charts, diagnostic_charts
from .blocks import Block, Cell, Facts, Items, Row, Section, Table, Text, Verdict
from .spelling import amount, beyond, cell, has, number, p_cell, share, span, var_level

_MOST_ORDERS = 100
_RESIDUALS = ("residuals", "squared residuals")


def fit_sections(view: View) -> list[Section]:
    headline = f"{view.candidate}, fitted to {span(view.facts)}."
    return [
        Section("Conclusion", [Verdict(headline, view.says("fit")), *_estimates(view)]),
        Section("Models compared", [*_orders(view.table("orders")), *_order_estimates(view)]),
        Section("Volatility", _volatility(view)),
    ]


def diagnostic_sections(view: View) -> list[Section]:
    facts, tests = view.facts, view.table("diagnostics")
    findings, remedies = facts.get("findings", []), facts.get("remedies", [])
    chance = (
        f"Each check has about a {share(view['significance'])} chance of rejecting a correct "
        "model. They are made in sample: only backtests show whether VaR forecasts hold."
    )
    opening: list[Block] = [
        Verdict(view.says("residuals"), chance, "doubt" if remedies else "good")
    ]
    opening += [Items("What the model leaves unexplained", remedies)] if remedies else []
    opening += [Items("What the data shows", findings)] if findings else []
    return [
        Section("Conclusion", opening),
        Section(f"The {view.says('outcomes')}", _returns(view, tests)),
        Section("Realized variance", _realized(view, tests)),
        Section("The residuals", _residuals(view, tests)),
        Section("Exception rates in sample", _hit_rates(view)),
        Section("The fit", [*_estimates(view), *_volatility(view)]),
    ]


def _returns(view: View, tests: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = []
    described = view.table("descriptive")
    if not described.empty:
        spelled = {"days": ",.0f", "skewness": ".2f", "excess kurtosis": ".2f"}
        pairs = [
            (name.capitalize(), number(x, spelled[name]) if name in spelled else _size(view, x))
            for name, x in zip(described["statistic"], described["value"], strict=True)
        ]
        blocks.append(Facts(pairs))
    caption = (
        "Bars that stay tall for the absolute and the squared values call for a volatility model; "
        "tall bars for the series itself, for an AR mean."
    )
    others = (*_RESIDUALS, "log RV")
    raw = tuple(name for name in tests["series"].unique() if name not in others)
    title = f"Memory of the {view.says('outcomes')}"
    return [
        *blocks,
        *_checks(view, tests, raw),
        *_correlograms(view, "acf_returns", title, raw, caption),
    ]


def _size(view: View, value: float) -> str:
    return number(value, "z.3%") if view.units.is_return else amount(view, value, signed=False)


def _realized(view: View, tests: pd.DataFrame) -> list[Block]:
    bins, proxy = view.table("histograms"), view.facts.get("proxy")
    if bins.empty or not (bins["series"] == "RV").any():
        return []
    noun = "the proxy for RV" if proxy else "RV"
    memory = "An ACF that fades slowly, with a PACF that lasts for days, is long memory."
    shape = (
        "The nearer log RV is to the normal curve, the better a linear model of it "
        "suits. The highest 1% of RV is off the left chart."
    )
    return [
        *([Text(proxy, "A proxy.")] if proxy else []),
        *_checks(view, tests, ("log RV",)),
        *_correlograms(view, "acf_log_rv", f"Memory of {noun}", ("log RV",), memory),
        diagnostic_charts.realized_histograms(view, bins, f"Distribution of {noun}", shape),
    ]


def _residuals(view: View, tests: pd.DataFrame) -> list[Block]:
    series = _RESIDUALS
    blocks = _checks(view, tests, series)
    bins, qq = view.table("histograms"), view.table("qq")
    if not bins.empty and not qq.empty:
        where = "above it at the right" if view.units.tail == "upper" else "below it at the left"
        caption = (
            f"The right distribution puts its points on the diagonal. Points {where} mean "
            "losses larger than that distribution allows, and so a VaR and an ES that are too "
            "small."
        )
        blocks.append(
            diagnostic_charts.residual_law(bins[bins["series"] == series[0]], qq, caption)
        )
    if has(bins, "kernel"):
        caption = (
            "The kernel density is a smoothed histogram of the residuals, with Scott's bandwidth. "
            "The log scale shows the tails, where each bump is a few days."
        )
        blocks.append(diagnostic_charts.kernel_density(bins[bins["series"] == series[0]], caption))
    caption = "Tall bars are memory that the model missed, in the mean or in the volatility."
    title = "Memory of the residuals"
    return blocks + _correlograms(view, "acf_residuals", title, series, caption)


def _hit_rates(view: View) -> list[Block]:
    rows = [
        Row(
            [
                var_level(r.level),
                cell(r.hits, ",d"),
                cell(r.level * r.n, ",.1f"),
                cell(r.rate, ".2%"),
                cell(r.fitted, ".3f"),
                cell(r.residual, ".3f"),
            ]
        )
        for r in view.table("hit_rates").itertuples()
    ]
    if not rows:
        return []
    headers = [
        "Level",
        "Exceptions",
        "Expected",
        "Exception rate",
        "Distribution's quantile",
        "Residuals' quantile",
    ]
    caption = (
        f"One-day outcomes {beyond(view)} the fitted VaR, {span(view.facts)}. The model was "
        "fitted to these days, so this is no backtest."
    )
    return [Table(headers, rows, caption)]


def _checks(view: View, tests: pd.DataFrame, series: tuple[str, ...]) -> list[Block]:
    rows = [
        Row(
            [
                Cell(f"{row.test}, {row.series}", below=row.meaning),
                cell(row.statistic, ",.0f" if abs(row.statistic) >= 1000 else ".4g"),
                p_cell(row.p_value, "key" if row.p_value <= view["significance"] else ""),
            ]
        )
        for row in tests[tests["series"].isin(series)].itertuples()
    ]
    return [Table(["Check", "Statistic", "p"], rows, stacked=True)] if rows else []


def _correlograms(
    view: View, name: str, title: str, series: tuple[str, ...], caption: str
) -> list[Block]:
    table = view.table("autocorrelations")
    table = table if table.empty else table[table["series"].isin(series)]
    return [] if table.empty else [diagnostic_charts.correlograms(name, title, table, caption)]


def _estimates(view: View) -> list[Block]:
    fit = view.result.fit or {}
    if "asset" in view.result.tables.get("estimates", ()):
        fit = fit.get(view.facts["name"], {})
    names = {"nobs": "Days", "loglik": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
    pairs = [
        (title, number(fit[key], ",d" if key == "nobs" else ",.2f"))
        for key, title in names.items()
        if key in fit
    ]
    rows = [
        Row(
            [r.parameter, cell(r.estimate, "#.4g"), cell(r.std_error, "#.3g"), cell(r.t, ".2f")]
            + [p_cell(r.p_value), f"{number(r.lower, '#.3g')} to {number(r.upper, '#.3g')}"]
        )
        for r in view.table("estimates").itertuples()
    ]
    interval = f"{share(view['confidence'])} interval"
    headers = ["Parameter", "Estimate", "Std. error", "t", "p", interval]
    caption = f"For {view.says('modelled')}, with robust (sandwich) standard errors."
    return [Facts(pairs), *([Table(headers, rows, caption)] if rows else [])]


def _orders(orders: pd.DataFrame) -> list[Block]:
    rows = [
        Row(
            [cell(r.rank, "d"), r.candidate, *(cell(x, ",.2f") for x in (r.loglik, r.aic, r.bic))],
            "winner" if r.rank == 1 else "",
        )
        for r in orders.head(_MOST_ORDERS).itertuples()
    ]
    caption = "All are fitted to the same days. A lower AIC or BIC is better."
    caption += " The rest are in orders.csv." if len(rows) < len(orders) else ""
    headers = ["Rank", "Model", "Log-likelihood", "AIC", "BIC"]
    return [Table(headers, rows, caption, words=(1,), sortable=True)] if rows else []


def _order_estimates(view: View) -> list[Block]:
    table = view.table("order_estimates")
    if table.empty:
        return []
    # The model with the most parameters sets the order of the columns.
    fits = dict(list(table.groupby("candidate", sort=False)))
    fullest_first = sorted(fits.values(), key=len, reverse=True)
    names = list(dict.fromkeys(name for fit in fullest_first for name in fit["parameter"]))
    rows = []
    for candidate, fit in fits.items():
        cells = {
            r.parameter: Cell(number(r.estimate, "z.4f"), below=f"({number(r.std_error, '.4f')})")
            for r in fit.itertuples()
        }
        rows.append(Row([str(candidate), *(cells.get(name, "") for name in names)]))
    caption = "The estimates of the best fits, with robust standard errors in brackets."
    return [Table(["Model", *names], rows, caption, stacked=True)]


def _volatility(view: View) -> list[Block]:
    residuals = view.table("residuals")
    caption = "The fitted standard deviation of each day's outcome, not annualised."
    return [] if residuals.empty else [charts.volatilities(view, {"": residuals}, caption)]
