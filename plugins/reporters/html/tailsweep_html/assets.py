"""Several assets at a glance."""

from collections import Counter

import pandas as pd

from core import Result
from core.plugin import View

from . import judgement, record
from .blocks import Block, Cell, Row, Section, Table, Text, Tone, Verdict
from .spelling import MISSING, amount, cell, counted, has, var_level

_MOST_CANDIDATES = 100
Line = dict[str, Cell]


def overview(whole: View, detailed: int) -> tuple[list[Section], list[str]]:
    """Give the opening sections, and the assets to show in detail, which are the worst."""
    assets = whole.assets
    models = Counter(filter(None, (view.answer.candidate for view in assets.values())))
    lines: dict[str, Line] = {}
    for asset, view in assets.items():
        lines[asset] = {"Asset": Cell(asset, below=view.answer.candidate * (len(models) > 1))}
        if "remedies" in view.facts:
            lines[asset]["Failed checks"] = cell(len(view.facts["remedies"]), "d")
    for name, columns in _COLUMNS.items():
        table = whole.answer.table(name)
        for asset, found in () if table.empty else table.groupby("asset", sort=False):
            lines[asset] |= columns(assets[asset], found)

    chosen = sorted(assets, key=lambda asset: _urgency(lines[asset]))[:detailed]
    opening = [_verdict(whole.answer), *_models(whole.result, models), *record.repeat(whole)]
    if best := whole.says("top ranked"):
        tested = whole.says("verdict") if whole.answer.is_recommended else ""
        opening.insert(0, Text(tested and f"{tested}.", f"{best}."))
    details: list[Block] = []
    if 0 < len(chosen) < len(assets):
        judged = any(any(_urgency(line)) for line in lines.values())
        which = f"the {len(chosen)} that did worst" if judged else f"the first {len(chosen)}"
        details = [Text(f"Details follow for {which}. To see more, raise html.assets.")]
    headers = list(dict.fromkeys(header for line in lines.values() for header in line))
    rows = [Row([line.get(header, MISSING) for header in headers]) for line in lines.values()]
    sections = [
        Section("Conclusion", opening, is_summary=True),
        Section("All assets", [Table(headers, rows, sortable=True), *details], is_summary=True),
        Section("Candidates across assets", _ranking(whole.table("ranking"))),
    ]
    return sections, chosen


def _urgency(line: Line) -> tuple[float, ...]:
    """Give a key that is lower for an asset that did worse, and zeros if nothing judged it."""
    p_value = line["Verdict"].order if "Verdict" in line else None
    faults = line["Failed checks"].order if "Failed checks" in line else None
    return (0 if p_value is None else p_value - 1, -(faults or 0))


def _judged(view: View, verdict: pd.DataFrame) -> Line:
    row = verdict.iloc[0]
    return {"Verdict": judgement.verdict_cell(row["verdict"], row["p_value"])}


def _tested(view: View, backtests: pd.DataFrame) -> Line:
    first = backtests.iloc[0]
    expected = f"of {first['level'] * first['n']:,.1f} expected"
    hits = Cell(f"{first['hits']:,}", first["hits"], below=expected)
    return {f"{var_level(first['level'])} exceptions": hits}


def _next(view: View, upcoming: pd.DataFrame) -> Line:
    first, line = upcoming.iloc[0], {}
    level = var_level(first["level"])
    for name, header in (("var", "VaR"), ("es", "ES")):
        if not pd.isna(first[name]):
            line[f"Next {level} {header}"] = Cell(amount(view, first[name]), first[name])
    if "var_amount" in first and view.units.measure != "money":
        line[f"Next {level} VaR amount"] = cell(first["var_amount"], ",.0f")
    return line


def _estimated(view: View, estimates: pd.DataFrame) -> Line:
    pairs = zip(estimates["parameter"], estimates["estimate"], strict=True)
    return {name: cell(value, "#.3g") for name, value in pairs}


# By table, the columns that an asset's rows in it add to its line.
_COLUMNS = {"verdict": _judged, "backtests": _tested, "next": _next, "estimates": _estimated}


def _verdict(whole: View) -> Verdict:
    if "diagnostics" in whole.result.tables:
        text = "Each asset gets several checks, so some fail by chance."
        return Verdict(whole.says("residuals"), text)
    verdicts = Counter(whole.table("verdict").get("verdict", ()))
    if not verdicts:
        older = "They were saved by a release that gave no overall verdict."
        text = (
            older
            if "backtests" in whole.result.tables
            else "These forecasts have not been backtested."
        )
        return Verdict(f"Results for {counted(len(whole.assets), 'asset')}.", text)
    rejected, judged = verdicts["reject"], verdicts["reject"] + verdicts["pass"]
    tone: Tone = "doubt" if rejected or verdicts["undefined"] else "good"
    is_bad = rejected > 2 * whole["significance"] * judged
    return Verdict(whole.says("verdict"), whole.says("grounds"), "bad" if is_bad else tone)


def _models(result: Result, models: Counter[str]) -> list[Block]:
    if not models:
        return []
    name, wins = models.most_common(1)[0]
    lead = "Recommended." if "recommendation" in result.tables else "Model."
    if len(models) == 1:
        return [Text(f"{name}, for every asset.", lead)]
    text = f"Each asset has its own; the commonest is {name}, for {counted(wins, 'asset')}."
    board = result.tables.get("leaderboard", pd.DataFrame())
    if "in_mcs" in board and "recommendation" not in result.tables:
        members = board[board["in_mcs"].fillna(False).astype(bool)].groupby("asset")["rank"].max()
        text += (
            f" For {(members > 1).sum():,} of {len(members):,}, the top-ranked model is not "
            "significantly the best: the model confidence set holds another candidate."
        )
    return [Text(text, lead)]


def _ranking(ranking: pd.DataFrame) -> list[Block]:
    period = " on validation" if has(ranking, "mean_validation_score") else ""
    rows = [
        Row(
            [cell(r.rank, "d"), r.candidate, cell(r.mean_rank, ".1f")]
            + [cell(r.wins, ",d"), cell(r.assets, ",d")],
            "winner" if r.rank == 1 else "",
        )
        for r in ranking.head(_MOST_CANDIDATES).itertuples()
    ]
    caption = f"By mean rank{period}, so that the most volatile asset does not decide."
    caption += " The rest are in ranking.csv." if len(rows) < len(ranking) else ""
    headers = ["Rank", "Candidate", "Mean rank", "Wins", "Assets"]
    return [Table(headers, rows, caption, words=(1,), sortable=True)] if rows else []
