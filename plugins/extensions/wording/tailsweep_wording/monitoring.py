"""Sentences about a ledger's latest day, and about a supervisor's count."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import View

from .phrases import counted, has, joined

_TITLES = {"basel1996": "Basel 1996", "crr": "CRR", "frtb": "FRTB", "ucits": "UCITS"}
_MOST_NAMED = 3
# The false alarms of daily looks are from benchmarks/verdict.py, at this significance.
_MEASURED_SIGNIFICANCE = 0.05
_ALERTS = [
    *(("zone", zone, f"{zone} zone") for zone in ("red", "amber", "yellow")),
    *(("other_zone", zone, f"{zone} on the other kind of P&L") for zone in ("red", "yellow")),
    *(("attribution", zone, f"{zone} in P&L attribution") for zone in ("red", "amber")),
    ("desk_model", "lost", "the desk loses its internal model"),
    ("must_report", True, "overshootings must be reported"),
    ("within_limit", False, "VaR is above the limit"),
]
_MEANINGS = [
    (
        "zone",
        "undefined",
        "There are too few days for a zone{}: green needs 200, and a multiplier 250.",
    ),
    (
        "attribution",
        "red",
        "A red attribution{} takes a desk off its internal model and onto the standardised "
        "approach, however few its exceptions are.",
    ),
    ("attribution", "amber", "An amber attribution{} adds a capital surcharge."),
]


def latest_outcome(view: View) -> str:
    table = view.table("record")
    if table.empty:
        return "No outcome is known yet."
    if "asset" in table:
        lowest = table["level"].min()
        hit = table.loc[table["level"] == lowest, "hit"]
        return (
            f"Latest outcomes: {counted(int(hit.sum()), 'exception')} to the "
            f"{view.var_level(lowest)} VaR among {counted(len(hit), 'asset')}"
        )
    latest, hits = table.iloc[0], table[table["hit"].fillna(0) == 1]
    found = "no exception"
    if len(hits):
        found = f"an exception to the {view.var_level(hits['level'].min())} VaR"
    outcome = "not known"
    if pd.notna(latest["return"]):
        outcome = view.amount(latest["return"], beside=latest["var"])
    days = "" if view["horizon"] == 1 else f"the {view['horizon']} days to "
    text = f"Outcome of {days}{view.date(latest['date'])}: {outcome}"
    text += "" if pd.isna(latest["hit"]) else f", {found}"
    changed = view.table("corrections")
    if (
        len(changed)
        and changed["date"][changed["correction"] == "outcome"].eq(latest["date"]).any()
    ):
        text += " (corrected)"
    return text


def live(view: View) -> str:
    """Say how many of the forecasts in the count were made on their day, unless all were."""
    table = view.table("record")
    if table.empty or "asset" in table or (row := table.iloc[0])["published"] == row["days"]:
        return ""
    if not row["published"]:
        return "No forecast was live; they were backtested or backfilled."
    verb = "was" if row["published"] == 1 else "were"
    return (
        f"{counted(row['published'], 'forecast')} {verb} live; the rest were backtested or "
        "backfilled."
    )


def no_new_day(view: View) -> str:
    """Say that an update found no new day, and whether it corrected an earlier one."""
    result = view.result
    if result.command != "update" or result.info.get("new_forecasts") or result.failures:
        return ""
    if result.info.get("only_corrected"):
        return "There is no new day, but the record has been corrected."
    return "There is no new day. This is how the ledger stands."


def corrections(view: View) -> str:
    """Say what the corrections beside the ledger do to the counts and to the next forecast."""
    table, coming = view.table("corrections"), view.table("next")
    if table.empty:
        return ""
    keys = list(table.filter(["asset", "as_of"]))
    days = table.drop_duplicates([*keys, "correction"])
    counts = days["correction"].value_counts()
    nouns = {"outcome": "corrected outcome", "withdrawn": "withdrawn forecast"}
    nouns |= {"reissued": "reissued forecast"}
    found = [counted(n, nouns[kind]) for kind, n in counts.items() if kind in nouns]
    texts = [f"The counts and the verdict allow for {joined(found)}."] if found else []
    forecasts = days[days["correction"] == "forecast"]
    if upcoming := len(forecasts.merge(coming[keys].drop_duplicates(), on=keys)):
        texts.append("The next forecast is a corrected one.")
    if earlier := len(forecasts) - upcoming:
        verb = "was" if earlier == 1 else "were"
        texts.append(f"{counted(earlier, 'earlier forecast')} {verb} corrected after publication.")
    return " ".join([*texts, "corrections.csv has the details."])


def _size(view: View, row: Mapping[Any, Any], value: float, signed: bool = False) -> str:
    """Write a loss from the tables `movement` or `limit`, or a change of one if `signed`."""
    own = view.assets.get(row.get("asset", ""), view)
    in_money = row["in_money"] and own.units.measure != "money"
    text = f"{abs(value):,.0f}" if in_money else own.amount(abs(value), False, row["var"])
    return text if _is_zero(text) else ("-" if value < 0 else "+" * signed) + text


def _is_zero(text: str) -> bool:
    return not set(text.split()[0]) & set("123456789") if text else False


def movement(view: View) -> str:
    """Put VaR beside the one before, and split the change between positions and the market."""
    table = view.table("movement")
    if table.empty:
        return ""
    level = view.var_level(table["level"].iloc[0])
    if "asset" in table:
        ratios = (table["var"] / table["previous_var"] - 1).dropna()
        rows = table.loc[ratios.abs().nlargest(_MOST_NAMED).index].to_dict("records")
        moves = (
            f"{row['asset']} from {_size(view, row, row['previous_var'])} to "
            f"{_size(view, row, row['var'])}"
            for row in rows
        )
        return f"The largest changes of the {level} VaR, as a loss: {'; '.join(moves)}."
    (row,) = table.to_dict("records")
    now, then = (_size(view, row, row[name]) for name in ("var", "previous_var"))
    change, since = _size(view, row, row["change"], True), view.date(row["previous_as_of"])
    text = f"The {level} VaR is a loss of {now}, against {then} from {since}: a change of {change}"
    if now == then or _is_zero(change):
        text = f"The {level} VaR is a loss of {now}, almost unchanged from {since}"
        if pd.isna(row["from_positions"]) or _is_zero(_size(view, row, row["from_positions"])):
            return f"{text}."
        text += f": a change of {change}"
    if pd.isna(row["from_positions"]):
        return f"{text}."
    if row["from_positions"] == 0:
        return f"{text}, all of it from the market."
    own, market = (_size(view, row, row[name], True) for name in ("from_positions", "from_market"))
    return f"{text}, of which {own} is from positions and {market} from the market."


def movers(view: View) -> str:
    """Name the positions whose contributions to VaR changed most."""
    table = view.table("movers")
    if len(table) < 2:
        return ""
    whole = view.table("movement").iloc[0].to_dict()
    named = (
        f"{row['position']} {_size(view, whole, row['var_change'], True)}"
        + " (traded)" * row["traded"]
        for row in table.head(_MOST_NAMED).to_dict("records")
    )
    return f"The positions that moved it most: {'; '.join(named)}."


def limit(view: View) -> str:
    """Say how much of the limit today's VaR uses. Among several assets, name the highest use."""
    table = view.table("limit")
    if table.empty:
        return ""
    today = table.groupby("asset").tail(1) if "asset" in table else table.tail(1)
    row = today.nlargest(1, "use").to_dict("records")[0]
    whose = f"The VaR of {row['asset']}" if "asset" in row else "VaR"
    var, bound = (_size(view, row, row[name]) for name in ("var", "limit"))
    if row["use"] <= 1:
        return f"{whose} uses {row['use']:.0%} of the limit: {var} of {bound}."
    over = int((today["use"] > 1).sum())
    others = f" In all, {over:,} assets are above it." if over > 1 else ""
    return f"{whose} is above the limit: {var} is {row['use']:.1%} of {bound}.{others}"


def rules(view: View) -> str:
    name = view.table("rules")["rules"].iloc[0]
    whose = "the top-ranked model's" if "leaderboard" in view.result.tables else "the"
    return f"{_TITLES.get(name, name)} rules (rules={name}), on {whose} 99% VaR"


def _desks(table: pd.DataFrame, chosen: pd.Series) -> str:
    return f" ({', '.join(table['asset'][chosen][:12])})" if "asset" in table else ""


def consequences(view: View) -> str:
    """Say what the words in a supervisor's table mean for a desk."""
    table, texts = view.table("rules"), []
    for column, value, text in _MEANINGS:
        if column in table and (chosen := table[column].eq(value)).any():
            texts.append(text.format(_desks(table, chosen)))
    if "desk_model" in table:
        if (chosen := table["desk_model"].eq("undecided")).any():
            texts.append(
                f"The model is undecided{_desks(table, chosen)}: to keep it, a desk needs 250 days "
                "of the 99% VaR, of the 97.5% VaR and of any attribution test."
            )
        untested = table.reindex(columns=["attribution"])["attribution"].isna()
        if (chosen := table["desk_model"].eq("kept") & untested).any():
            texts.append(
                f"The model is kept{_desks(table, chosen)} on exceptions alone. A desk must also "
                "pass the attribution test, which needs hypothetical and risk-theoretical P&L."
            )
    return " ".join(texts)


def capital(view: View) -> str:
    """Say how the capital charge was made, and which of its figures were scaled to ten days."""
    if not has(table := view.table("rules"), "capital"):
        return ""
    days, charged, taken = view.table("forecasts"), table["capital"].notna(), []
    text = (
        "The charge adds a term for VaR and one for stressed VaR. Each is the higher of the "
        "latest ten-day figure and the multiplier times its mean over 60 days."
    )
    for name, column in (("VaR", "ten_day_var"), ("stressed VaR", "ten_day_stressed_var")):
        given = days.reindex(columns=[column])[column].notna()
        own = table["asset"].isin(days["asset"][given]) if "asset" in table else given.any()
        if (scaled := charged & np.logical_not(own)).any():
            whose = "" if scaled.equals(charged) else _desks(table, scaled)
            taken.append(name + whose)
    if taken:
        text += (
            f" Read as one-day figures and scaled by the square root of 10: {' and '.join(taken)}."
        )
    return text


def daily_looks(view: View) -> str:
    """Warn that a verdict which is given every day has many chances to reject."""
    verdicts = view.table("verdict")
    if view.result.command != "update" or not has(verdicts, "p_value"):
        return ""
    text = "The p-value is for a single test. Tested daily, a correct model is rejected on some "
    if view["significance"] != _MEASURED_SIGNIFICANCE:
        return f"{text}day of a year more often than {view.level(view['significance'])}."
    return f"{text}day in about 10% of years, and in about 20% of first years with no backtest."


def alerts(view: View) -> str:
    """Say what a supervisor would act on, which a pass of the statistical tests might hide."""
    table, found = view.table("rules"), []
    for column, value, words in _ALERTS:
        if column in table and (chosen := table[column].eq(value).fillna(False)).any():
            found.append(words + _desks(table, chosen))
    texts = [limit(view)] if view.result.info.get("over_limit") else []
    if found:
        name = table["rules"].iloc[0]
        texts.append(f"Under {_TITLES.get(name, name)}: {'; '.join(found)}.")
    return " ".join(texts)


TOPICS = {"latest outcome": latest_outcome, "rules": rules, "alerts": alerts}
TOPICS |= {"corrections": corrections, "movement": movement, "movers": movers, "limit": limit}
TOPICS |= {"live": live, "no new day": no_new_day}
TOPICS |= {"consequences": consequences, "capital": capital, "daily looks": daily_looks}
