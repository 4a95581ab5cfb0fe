"""What each supervisor makes of a record: the tables `rules` and `exceptions`."""

import math
from typing import Any

import numpy as np
import pandas as pd

from core import Result
from core.plugin import Undefined

from .attribution import attribution_zone, kolmogorov_smirnov, spearman
from .capital import charge
from .record import Record, records
from .zones import BASEL_1996, CRR, FRTB, LEVEL, NO_ZONE, WINDOW, Light, rolling_light

Row = dict[str, Any]
DESK_LIMITS = {0.01: 12, 0.025: 30}
UCITS_UNREPORTED, UCITS_LIMIT, UCITS_DAYS = 4, 0.2, 20
_EXCEPTION_COLUMNS = {
    "level": float,
    "pnl": str,
    "var": float,
    "loss": float,
    "excess": float,
    "cause": str,
    "counted": bool,
}


def basel1996(result: Result) -> None:
    found, rows = records(result, missing_counts=False), []
    for record in found:
        light = rolling_light([record.exceptions("return", LEVEL)], LEVEL, BASEL_1996)
        row = _counts(record, "basel1996", ["return"]) | _zone(light)
        rows.append(row | _other_zone(result, record, light))
        _show(result, record, light)
    _add_tables(result, found, rows, [LEVEL])


def crr(result: Result) -> None:
    found, rows = records(result, missing_counts=False), []
    for record in found:
        light = rolling_light([record.exceptions(kind, LEVEL) for kind in record.kinds], LEVEL, CRR)
        row = _counts(record, "crr", record.kinds) | _zone(light)
        rows.append(row | _capital(result, record, row["multiplier"]))
        _show(result, record, light)
    _add_tables(result, found, rows, [LEVEL])
    _note_one_kind(result, found, "The CRR")


def frtb(result: Result) -> None:
    found, rows = records(result, missing_counts=True), []
    for record in found:
        exceptions = [record.exceptions(kind, LEVEL) for kind in record.kinds]
        light = rolling_light(exceptions, LEVEL, FRTB)
        row = _counts(record, "frtb", record.kinds) | _zone(light)
        attribution = _attribution(result, record)
        rows.append(row | _desk(record, attribution.get("attribution")) | attribution)
        _show(result, record, light)
    _add_tables(result, found, rows, list(DESK_LIMITS))
    _note_one_kind(result, found, "FRTB")


def ucits(result: Result) -> None:
    if "next" in result.tables and (
        "forecasts" not in result.tables or result.config["horizon"] == UCITS_DAYS
    ):
        # There is nothing to count, but the limit applies.
        latest = result.next[result.next["level"] == LEVEL].to_dict("records")
        rows = [
            _named(row.get("asset")) | {"rules": "ucits"} | _limit(result, row, row["var"])
            for row in latest
        ]
        result.tables["rules"] = pd.DataFrame(rows)
        return
    found, rows = records(result, missing_counts=False), []
    for record in found:
        row = _counts(record, "ucits", ["return"])
        row["must_report"] = row["exceptions"] > UCITS_UNREPORTED
        last = record.days.dropna(subset=f"var_{LEVEL}").iloc[-1].to_dict()
        coming = _own(result.tables.get("next"), record)
        var = coming["var"].iloc[0] if len(coming) else last[f"var_{LEVEL}"]
        rows.append(row | _limit(result, last, var))
    _add_tables(result, found, rows, [LEVEL])


def _named(name: str | None) -> Row:
    return {} if name is None else {"asset": name}


def _about(record: Record, text: str) -> str:
    return text if record.name is None else f"{record.name}: {text}"


def _note_one_kind(result: Result, found: list[Record], whose: str) -> None:
    if result.command == "backtest" and any(len(record.kinds) == 1 for record in found):
        result.notes.append(
            f"{whose} takes the greater of the counts on actual and on hypothetical P&L. Where the "
            "data has only one, the count is a lower bound."
        )


def _own(table: pd.DataFrame | None, record: Record) -> pd.DataFrame:
    """A table's rows for this record at the supervisors' level."""
    if table is None:
        return pd.DataFrame()
    table = table[table["level"] == LEVEL]
    return table if record.name is None else table[table["asset"] == record.name]


def _counts(record: Record, rules: str, deciding: list[str]) -> Row:
    dates = record.dates[-WINDOW:]
    missing = np.any([record.missing(kind, LEVEL) for kind in record.kinds], axis=0)
    row = _named(record.name) | {"rules": rules, "first": dates[0], "last": dates[-1]}
    row |= {"days": len(dates), "missing_days": int(missing[-WINDOW:].sum())}
    row |= {kind: record.count(kind, LEVEL) for kind in record.kinds if kind != "return"}
    return row | {"exceptions": max(record.count(kind, LEVEL) for kind in deciding)}


def _zone(light: Light) -> Row:
    return {"zone": str(light.zones[-1]), "multiplier": light.multipliers[-1]}


def _other_zone(result: Result, record: Record, light: Light) -> Row:
    """Warn of a kind of P&L that did not decide, and whose count would give another zone."""
    row: Row = {}
    for kind in record.kinds:
        other = rolling_light([record.exceptions(kind, LEVEL)], LEVEL, light.schedule)
        if (zone := other.zones[-1]) != light.zones[-1]:
            outcome = "no zone" if zone == NO_ZONE else f"the {zone} zone"
            if not np.isnan(other.multipliers[-1]):
                outcome += f" and a multiplier of {other.multipliers[-1]:.2f}"
            text = (
                f"On {kind} P&L the count of exceptions is {other.hits[-1]}, not "
                f"{light.hits[-1]}, which would give {outcome}. rules=crr and rules=frtb take "
                "the higher count."
            )
            result.warnings.append(_about(record, text))
            row["other_zone"] = str(zone)
    return row


def _capital(result: Result, record: Record, multiplier: float) -> Row:
    try:
        return charge(record, multiplier)
    except Undefined as reason:
        # Only a file of forecasts can hold a stressed VaR.
        if result.command == "backtest":
            result.notes.append(_about(record, f"There is no capital charge: {reason}."))
        return {}


def _desk(record: Record, attribution: str | None) -> Row:
    """Whether a trading desk keeps its internal model (MAR32.19 and MAR32.43)."""
    counts = {
        level: max(record.count(kind, level) for kind in record.kinds)
        for level in DESK_LIMITS
        if record.has(f"var_{level}")
    }
    row: Row = {"exceptions_0.025": counts[0.025]} if 0.025 in counts else {}
    if attribution == "red" or any(count > DESK_LIMITS[level] for level, count in counts.items()):
        return row | {"desk_model": "lost"}
    whole = len(counts) == len(DESK_LIMITS) and len(record.days) >= WINDOW
    return row | {"desk_model": "kept" if whole and attribution != NO_ZONE else "undecided"}


def _attribution(result: Result, record: Record) -> Row:
    if not record.has("risk_theoretical"):
        return {}
    if not record.has("hypothetical"):
        text = (
            "The attribution test needs hypothetical P&L. Name its column: "
            '"data.roles={hypothetical:NAME}".'
        )
        result.warnings.append(_about(record, text))
        return {}
    pairs = record.days[["hypothetical", "risk_theoretical"]]
    skips_days = pairs.tail(WINDOW).isna().any(axis=None)
    pairs = pairs.dropna().tail(WINDOW)
    if len(pairs) < WINDOW:
        # The thresholds are for a year. On fewer days, chance alone makes the distance larger.
        text = (
            f"The attribution test has no zone: it needs {WINDOW} days with both P&Ls, and has "
            f"{len(pairs)}."
        )
        result.warnings.append(_about(record, text))
    elif skips_days:
        text = f"The attribution test goes further back, for {WINDOW} days that have both P&Ls."
        result.warnings.append(_about(record, text))
    if len(pairs) < 2:
        return {"attribution": NO_ZONE}
    first, second = pairs.to_numpy(float).T
    correlation, distance = spearman(first, second), kolmogorov_smirnov(first, second)
    zone = attribution_zone(correlation, distance) if len(pairs) == WINDOW else NO_ZONE
    return {"spearman": correlation, "ks": distance, "attribution": zone}


def _limit(result: Result, row: Row, var: float) -> Row:
    """The latest VaR as a share of net assets over 20 days, by the square root of time."""
    book = (result.info.get("assets") or [{}])[0].get("book") or {}
    if row.get("measure") not in ("change", "money"):
        simple = result.config.get("data", {}).get("returns") == "simple"
        move = var if simple or result.command == "backtest" else math.expm1(var)
    elif book.get("net_assets"):
        move = var / book["net_assets"]
    else:
        remedy = (
            ". Set data.net_assets to check it" if book else ", so it is checked on returns only"
        )
        note = f"The UCITS limit is a share of net assets{remedy}."
        result.notes += [] if note in result.notes else [note]
        return {}
    loss = move if row.get("tail") == "upper" else -move
    loss *= math.sqrt(UCITS_DAYS / result.config["horizon"])
    return {"var_20_days": loss, "within_limit": bool(loss <= UCITS_LIMIT)}


def _show(result: Result, record: Record, light: Light) -> None:
    """Make the traffic light, which knows only the complete days, tell the same story."""
    backtests = _own(result.tables.get("backtests"), record)
    if len(backtests):
        at = backtests.index[backtests["test"] == "traffic_light"]
        result.backtests.loc[at, "note"] = light.note()
    if len(old := _own(result.tables.get("traffic_light"), record)):
        new = pd.DataFrame(_named(record.name) | {"level": LEVEL} | light.table(record.dates))
        table = result.traffic_light
        parts = [table.iloc[: old.index[0]], new, table.iloc[old.index[-1] + 1 :]]
        result.tables["traffic_light"] = pd.concat(parts, ignore_index=True)


def _add_tables(result: Result, found: list[Record], rows: list[Row], levels: list[float]) -> None:
    table = pd.DataFrame(rows)
    # Desks may differ in what they have.
    for name in {"actual", "hypothetical", "exceptions_0.025"} & set(table):
        table[name] = table[name].astype("Int64")
    if "within_limit" in table:
        table["within_limit"] = table["within_limit"].astype("boolean")
    result.tables["rules"] = table
    listings = []
    for record, row in zip(found, rows, strict=True):
        listing = record.listing([level for level in levels if record.has(f"var_{level}")])
        listings += [_named(record.name) | exception for exception in listing]
        result.warnings += _cautions(record, row)
    types = {"date": found[0].dates.dtype, **_EXCEPTION_COLUMNS}
    columns = [*_named(found[0].name), *types]
    result.tables["exceptions"] = pd.DataFrame(listings, columns=columns).astype(types)


def _cautions(record: Record, row: Row) -> list[str]:
    found = []
    if missing := row["missing_days"]:
        treatment = (
            "Each counts as an exception: remove the rows of holidays."
            if record.missing_counts
            else f"rules={row['rules']} does not count them, and rules=frtb would."
        )
        found.append(
            f"A VaR or a P&L is missing on {missing} of the last {row['days']} days. {treatment}"
        )
    dates = record.dates[-WINDOW:]
    if dates.dtype.kind == "M" and len(dates) > 1:
        steps = np.diff(dates) / np.timedelta64(1, "D")
        if steps.max() > 10:
            before, after = dates[steps.argmax() :][:2].astype("M8[D]")
            found.append(f"Days are missing between {before} and {after}, and were not counted.")
    return [_about(record, text) for text in found]
