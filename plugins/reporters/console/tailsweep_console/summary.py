"""What to print of a result."""

from pathlib import Path
from typing import Any

import pandas as pd
from rich.text import Text

from core import Result

from .screen import Screen, level, number, p_value

Tables = dict[str, pd.DataFrame]
ASSETS_SHOWN = 40


def print_summary(result: Result, folder: Path, rows: int) -> None:
    screen, tables = Screen(), result.tables
    screen.lines(result.notes, "", "dim")
    assets = result.info.get("assets") or [{}]
    if any("asset" in table for table in tables.values()):
        _book(screen, result, assets, rows)
    else:
        facts = assets[0]
        if "leaderboard" in tables:
            _leaderboard(screen, result, facts, rows)
        if "backtests" in tables:
            _backtests(screen, result, facts)
        if "orders" in tables:
            _orders(screen, tables["orders"], facts, rows)
        if "estimates" in tables and result.fit:
            _estimates(screen, result, facts)
        if "diagnostics" in tables:
            _diagnostics(screen, tables)
        if "next" in tables:
            _next(screen, result, facts)
    screen.console.print()
    screen.lines(result.warnings, "warning: ", "yellow")
    screen.lines(result.failures, "failed: ", "red")
    if (folder / "report.html").is_file():
        screen.line(f"Report: {folder / 'report.html'}")


def _day(date: str) -> str:
    return f"row {date}" if date.isdigit() else date


def _span(period: dict[str, Any]) -> str:
    return f"{_day(period['first'])} to {period['last']}, {period['forecasts']:,} days"


def _leaderboard(screen: Screen, result: Result, facts: dict[str, Any], rows: int) -> None:
    board = result.leaderboard
    scorer = result.config["scorer"]["name"]
    screen.heading(f"Leaderboard of {len(board):,} by {scorer} score (lower is better)")
    screen.line(f"Ranked on {_span(facts['validation'])}; tested on the days after.", "dim")
    shown = board[(board["rank"].fillna(rows + 1) <= rows) | board["test_score"].notna()]
    headers = ["rank", "candidate", "validation", "test"]
    cells = [
        [
            row.rank,
            row.candidate,
            number(row.validation_score, "#.4g"),
            number(row.test_score, "#.4g"),
        ]
        for row in shown.itertuples()
    ]
    compared = "mcs_p_value" in board and len(board) > 1
    for name, header, spec in (("mcs_p_value", "MCS p", ".2f"), ("fallbacks", "fallbacks", "d")):
        if compared if name == "mcs_p_value" else shown[name].any():
            headers.append(header)
            for cell, value in zip(cells, shown[name], strict=True):
                cell.append(number(value, spec))
    screen.table(headers, cells)
    if compared:
        screen.line(
            f"{int(board['in_mcs'].sum()):,} of {len(board):,} are in the model confidence set: "
            "their daily losses on validation cannot be told from the best.",
            "dim",
        )
    tested = result.tables.get("finalist_backtests")
    if tested is not None and tested["candidate"].nunique() > 1:
        _finalists(screen, tested)


def _finalists(screen: Screen, tested: pd.DataFrame) -> None:
    screen.heading("Finalists on the test period")
    levels = sorted(tested["level"].unique())
    rows = []
    for candidate, found in tested.groupby("candidate", sort=False):
        rows.append([candidate, *found.groupby("level")["hits"].first(), _rejections(found)])
    screen.table(["candidate", *(f"hits {level(a)}" for a in levels), "rejections"], rows)


def _rejections(backtests: pd.DataFrame) -> str:
    verdicts = backtests["verdict"]
    return f"{(verdicts == 'reject').sum()} of {(verdicts != 'undefined').sum()}"


def _backtests(screen: Screen, result: Result, facts: dict[str, Any]) -> None:
    table = result.backtests
    subject = f" of {facts['candidate']}" if "candidate" in facts else ""
    if table.empty:
        return
    screen.heading(f"Backtests{subject}")
    significance = result.config["significance"]
    thinned = " Tests use non-overlapping outcomes." if result.config["horizon"] > 1 else ""
    screen.line(
        f"{_span(facts['test'])}. p-values; * rejects at {level(significance)}.{thinned}", "dim"
    )
    counts = table.groupby("level")[["n", "hits"]].first()
    rows: list[list[Any]] = [
        ["hits", *counts["hits"]],
        ["expected", *(f"{a * n:.1f}" for a, n in counts["n"].items())],
    ]
    for name, found in table.groupby("test", sort=False):
        rows.append([name, *map(_verdict, found["verdict"], found["p_value"])])
    screen.table(["level", *map(level, counts.index)], rows)
    defined = (table["verdict"] != "undefined").sum()
    screen.line(
        f"{_rejections(table)} tests reject; about {defined * significance:.1f} would by chance."
    )
    undefined = table[table["verdict"] == "undefined"]
    reasons = [
        f"{', '.join(found['test'].unique())}: {note}"
        for note, found in undefined.groupby("note", sort=False)
    ]
    screen.lines(reasons, "Undefined (-) for ", "dim", most=20)


def _verdict(verdict: str, p: float) -> Text:
    if verdict == "reject":
        return Text(f"*{p_value(p)}", "bold red")
    return Text(p_value(p) if verdict == "pass" else "-")


def _next(screen: Screen, result: Result, facts: dict[str, Any]) -> None:
    table = result.next
    days, as_of = table["horizon"].iloc[0], _day(facts["last"])
    ahead = "day" if days == 1 else f"{days} days"
    screen.heading(f"The {ahead} after {as_of}, by {facts['candidate']}")
    columns: dict[str, Any] = {"level": map(level, table["level"])}
    for name, header in (("var", "VaR"), ("es", "ES")):
        columns[header] = (number(value, ".2%") for value in table[name])
    if table["var_lower"].notna().any():
        header = f"{level(result.config['confidence'])} interval for VaR"
        bounds = zip(table["var_lower"], table["var_upper"], strict=True)
        columns[header] = (f"{low:.2%} to {high:.2%}" for low, high in bounds)
    for name, header in (("var_amount", "VaR, money"), ("es_amount", "ES, money")):
        if name in table:
            columns[header] = (number(value, ",.2f") for value in table[name])
    screen.table(list(columns), zip(*columns.values(), strict=True))


def _orders(screen: Screen, orders: pd.DataFrame, facts: dict[str, Any], rows: int) -> None:
    screen.heading(f"Ranked by {facts['criterion'].upper()} (lower is better)")
    cells = (
        [row.rank, row.candidate, *(number(x, ".2f") for x in (row.loglik, row.aic, row.bic))]
        for row in orders.head(rows).itertuples()
    )
    screen.table(["rank", "model", "log-likelihood", "AIC", "BIC"], cells)


def _estimates(screen: Screen, result: Result, facts: dict[str, Any]) -> None:
    fit = result.fit or {}
    screen.heading(f"{facts['candidate']} on {fit['nobs']:,} percent returns")
    screen.line(f"Log-likelihood {fit['loglik']:.3f}, AIC {fit['aic']:.2f}, BIC {fit['bic']:.2f}")
    share = level(result.config["confidence"])
    cells = (
        [r.parameter, number(r.estimate, ".6g"), number(r.std_error, ".4g"), number(r.t, ".2f")]
        + [p_value(r.p_value), number(r.lower, ".4g"), number(r.upper, ".4g")]
        for r in result.estimates.itertuples()
    )
    headers = ["parameter", "estimate", "robust error", "t", "p", f"{share} from", "to"]
    screen.table(headers, cells)


def _diagnostics(screen: Screen, tables: Tables) -> None:
    if "descriptive" in tables:
        screen.heading("The returns")
        described = tables["descriptive"].itertuples()
        screen.table(["statistic", "value"], ([r.statistic, number(r.value)] for r in described))
    for series, found in tables["diagnostics"].groupby("series", sort=False):
        screen.heading(f"Checks of {series}")
        cells = (
            [row.test, number(row.statistic, ".4g"), p_value(row.p_value), row.meaning]
            for row in found.itertuples()
        )
        screen.table(["test", "statistic", "p", "meaning"], cells)


def _book(screen: Screen, result: Result, assets: list[dict[str, Any]], rows: int) -> None:
    tables = result.tables
    if "ranking" in tables:
        screen.heading("Candidates across assets, by their mean rank on validation")
        cells = (
            [row.rank, row.candidate, row.assets, f"{row.mean_rank:.1f}", row.wins]
            for row in tables["ranking"].head(rows).itertuples()
        )
        screen.table(["rank", "candidate", "assets", "mean rank", "wins"], cells)
    lines = [_asset_line(result, facts) for facts in assets[:ASSETS_SHOWN]]
    labels = {line.get("candidate") for line in lines}
    shared = f": {labels.pop()}" if len(labels) == 1 and None not in labels else ""
    screen.heading(f"{len(assets):,} assets{shared}")
    headers = list(dict.fromkeys(header for line in lines for header in line))
    headers = [header for header in headers if header != "candidate" or not shared]
    screen.table(headers, ([line.get(header, "") for header in headers] for line in lines))
    if len(assets) > ASSETS_SHOWN:
        screen.line(f"... and {len(assets) - ASSETS_SHOWN:,} more, in the saved tables.", "dim")


def _asset_line(result: Result, facts: dict[str, Any]) -> dict[str, Any]:
    line = {"asset": facts["name"]} | {k: facts[k] for k in ("candidate",) if k in facts}
    own = {
        name: table[table["asset"] == facts["name"]]
        for name, table in result.tables.items()
        if name in ("backtests", "next", "estimates")
    }
    if "backtests" in own and not own["backtests"].empty:
        first = own["backtests"].iloc[0]
        line[f"hits {level(first['level'])}"] = first["hits"]
        line["expected"] = f"{first['level'] * first['n']:.1f}"
        line["rejections"] = _rejections(own["backtests"])
    if "next" in own and not own["next"].empty:
        first = own["next"].iloc[0]
        for name, header in (("var", "VaR"), ("es", "ES")):
            line[f"next {header} {level(first['level'])}"] = number(first[name], ".2%")
            if f"{name}_amount" in first:
                line[f"{header}, money"] = number(first[f"{name}_amount"], ",.2f")
    if "estimates" in own and "remedies" not in facts:
        line |= {
            row.parameter: number(row.estimate, ".4g") for row in own["estimates"].itertuples()
        }
    if "remedies" in facts:
        line["to improve"] = " ".join(facts["remedies"]) or "nothing"
    return line
