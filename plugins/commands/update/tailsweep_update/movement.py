"""How VaR has moved since the forecast before, and how much of that came from trading."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core import Result
from core.plugin import Asset, FitError, InputError

from .intake import Intake
from .ledger import as_day, as_days
from .positions import Held, by_name, contributions_of, exposures_at, todays_at, traded
from .rows import own_rows
from .series import Series, some

_COVARIANCE_DAYS = 250
# Trading that multiplies or divides VaR by this much in a day gets a warning.
_REMARKABLE = 2.0


def sizes(rows: pd.DataFrame, in_money: bool) -> pd.Series:
    """Give each row's VaR as a positive loss, in money or in the series' own units."""
    if in_money:
        return rows["var_amount"]
    return rows["var"] if "tail" in rows and rows["tail"].eq("upper").any() else -rows["var"]


def _remark(ratio: float, movers: pd.DataFrame | None) -> str:
    """Give a warning if trading alone multiplied VaR by a `ratio` far from 1."""
    if not (ratio >= _REMARKABLE or ratio <= 1 / _REMARKABLE):
        return ""
    names = [] if movers is None else list(movers["position"][movers["traded"]][:3])
    check = f" Check the size of {some(names)}." if names else ""
    return f"Changed positions multiplied VaR by about {ratio:.3g}.{check}"


def tables(intake: Intake, latest: Result | None) -> dict[str, pd.DataFrame]:
    """Give `movement`, with a row for each asset, and for a portfolio `movers`."""
    rows = intake.state.record.shown()
    rows = rows[(rows["level"] == min(intake.settings["levels"])) & rows["var"].notna()]
    found, movers = [], dict[str, pd.DataFrame]()
    for name, own in own_rows(rows, intake.assets).items():
        pair, asset = own.drop_duplicates("as_of", keep="last").tail(2), intake.assets[name]
        if len(pair) < 2:
            continue
        in_money = bool(pair["var_amount"].notna().all())
        before, after = sizes(pair, in_money)
        row: dict[str, Any] = {"asset": name} if intake.several else {}
        row |= {"level": pair["level"].iloc[0], "previous_as_of": pair["as_of"].iloc[0]}
        row |= {"as_of": pair["as_of"].iloc[1], "in_money": in_money}
        row |= {"previous_var": before, "var": after, "change": after - before}
        positions = np.nan
        if asset.book is not None:
            positions, movers = _of_a_portfolio(intake, asset, pair, in_money, latest)
        elif in_money and asset.measure != "money":
            # The amounts show the position that each day's forecast was for.
            each = asset.units.loss(pair["var"].to_numpy(), 1.0)
            positions = after * each[0] / each[1] - before
            positions = 0.0 if abs(positions) < 1e-9 * abs(before) else positions
        if before > 0 and (text := _remark(1 + positions / before, movers.get("movers"))):
            intake.warnings.append(intake.about(name, text))
        if pair["method"].nunique() > 1:
            # What a change of method did cannot be told from the rest.
            positions = np.nan
        found.append(row | {"from_positions": positions, "from_market": row["change"] - positions})
    return {"movement": pd.DataFrame(found), **movers} if found else {}


def _of_a_portfolio(
    intake: Intake, asset: Asset, pair: pd.DataFrame, in_money: bool, latest: Result | None
) -> tuple[float, dict[str, pd.DataFrame]]:
    """Give the part of the change that came from positions, and the table of movers."""
    state, (then, today) = intake.state, map(as_day, pair["as_of"])
    before, after = sizes(pair, in_money)
    kept = state.shown.get(str(then), {})
    old = kept.get("held") or state.exposures.get(str(then)) or exposures_at(asset, then)
    new, at_old_prices = exposures_at(asset, today), todays_at(asset, then)
    names, positions = traded(old, by_name(asset, at_old_prices)), 0.0
    if names:
        positions = _var_with(intake, asset, then, at_old_prices, in_money) - before
    shares = kept.get("shares"), contributions_of(latest and latest.tables.get("contributions"))
    if not all(shares):
        shares = _by_covariance(state.series, old, then), _by_covariance(state.series, new, today)
    columns = {"previous_exposure": old, "exposure": new, "before": shares[0], "after": shares[1]}
    table = pd.DataFrame(columns, dtype=float).fillna(0.0)
    table["var_change"] = table.pop("after") * after - table.pop("before") * before
    table["traded"] = table.index.isin(names)
    table = table.sort_values("var_change", key=abs, ascending=False, kind="stable")
    movers = table.rename_axis("position").reset_index()
    return positions, {"movers": movers} if all(shares) else {}


def _var_with(intake: Intake, asset: Asset, day: Any, held: Any, in_money: bool) -> float:
    """Give the VaR that today's positions would have had on an earlier day."""
    dataset = intake.dataset.until(day)
    (past,) = dataset.assets
    assert past.book is not None
    book = replace(past.book, exposures=np.vstack([past.book.exposures[:-1], held]))
    try:
        result = intake.forecast(dataset=replace(dataset, assets=[replace(past, book=book)]))
    except (InputError, FitError) as error:
        intake.warnings.append(f"The change in VaR cannot be split into its parts: {error}")
        return np.nan
    return float(sizes(result.next.sort_values("level"), in_money).iloc[0])


def _by_covariance(series: dict[str, Series], held: Held, day: Any) -> Held:
    """Give each position's share of the portfolio's variance over the year to a day."""
    if not held or not held.keys() <= series.keys():
        return {}
    dates = max((series[name].dates for name in held), key=lambda dates: dates[-1])
    dates = as_days(dates[dates <= day][-_COVARIANCE_DAYS:])
    profits = np.zeros((len(held), len(dates)))
    for row, (name, exposure) in zip(profits, held.items(), strict=True):
        own = series[name]
        at = np.minimum(np.searchsorted(own.dates, dates), len(own.dates) - 1)
        row[:] = exposure * own.returns[at] * (own.dates[at] == dates)
    parts = profits @ profits.sum(axis=0)
    return dict(zip(held, parts / parts.sum(), strict=True)) if parts.sum() > 0 else {}
