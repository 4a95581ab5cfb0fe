"""Several assets at a glance."""

from collections import Counter
from typing import Any

import pandas as pd

from core import Result

from . import judgement
from .blocks import Block, Cell, Row, Section, Table, Text, Tone, Verdict
from .subject import Subject
from .wording import MISSING, cell, counted, joined, share

_STANDINGS = {
    judgement.REJECTED: "bad",
    judgement.DOUBTFUL: "doubt",
    judgement.UNTESTED: "quiet",
    judgement.PASSED: "good",
}
_MOST_CANDIDATES = 100
Line = dict[str, Cell]


def overview(result: Result, detailed: int) -> tuple[list[Section], list[dict[str, Any]]]:
    """The opening sections, and the assets to show in detail: those that did worst."""
    assets, whole = result.info["assets"], Subject(result, {})
    lines: dict[str, Line] = {facts["name"]: {"Asset": Cell(facts["name"])} for facts in assets}
    models = Counter(facts["candidate"] for facts in assets if "candidate" in facts)
    for facts in assets:
        if len(models) > 1:
            lines[facts["name"]]["Asset"] = Cell(facts["name"], below=facts.get("candidate", ""))
        if "remedies" in facts:
            lines[facts["name"]]["Faults in residuals"] = cell(len(facts["remedies"]), "d")
    for name, columns in (("backtests", _tested), ("next", _next), ("estimates", _estimated)):
        if not whole.table(name).empty:
            for asset, found in whole.table(name).groupby("asset", sort=False):
                lines[asset] |= columns(whole, found)

    chosen = sorted(assets, key=lambda facts: _urgency(lines[facts["name"]]))[:detailed]
    opening = [_verdict(whole, list(lines.values())), *_models(result, models)]
    if len(chosen) < len(assets):
        judged = any(any(_urgency(line)) for line in lines.values())
        which = f"the {len(chosen)} that did worst" if judged else f"the first {len(chosen)}"
        more = f"Details follow for {which}. " if chosen else ""
        opening.append(Text(f"{more}The setting html.assets shows more in detail."))
    headers = list(dict.fromkeys(header for line in lines.values() for header in line))
    rows = [Row([line.get(header, MISSING) for header in headers]) for line in lines.values()]
    sections = [
        Section("Conclusion", opening),
        Section("All assets", [Table(headers, rows, sortable=True)]),
        Section("Candidates across assets", _ranking(whole.table("ranking"))),
    ]
    return sections, chosen


def _urgency(line: Line) -> tuple[float, ...]:
    keys = (("Standing", 1), ("Tests that reject", -1), ("Faults in residuals", -1))
    return tuple(sign * (line[key].order or 0) if key in line else 0 for key, sign in keys)


def _tested(whole: Subject, backtests: pd.DataFrame) -> Line:
    standing = judgement.standing(backtests, whole.significance)
    rejected, tests = judgement.tally(backtests)
    first = backtests.iloc[0]
    expected = f"of {first['level'] * first['n']:,.1f} expected"
    return {
        "Standing": Cell(standing, list(_STANDINGS).index(standing), _STANDINGS[standing]),
        "Tests that reject": Cell(f"{rejected} of {tests}", rejected),
        f"Hits {share(first['level'])}": Cell(f"{first['hits']:,}", first["hits"], below=expected),
    }


def _next(whole: Subject, upcoming: pd.DataFrame) -> Line:
    first = upcoming.iloc[0]
    columns = (("var", "VaR", ".2%"), ("es", "ES", ".2%"), ("var_amount", "VaR in money", ",.0f"))
    return {
        f"Next {header} {share(first['level'])}": cell(first[name], spec)
        for name, header, spec in columns
        if not pd.isna(first.get(name))
    }


def _estimated(whole: Subject, estimates: pd.DataFrame) -> Line:
    pairs = zip(estimates["parameter"], estimates["estimate"], strict=True)
    return {name: cell(value, "#.3g") for name, value in pairs}


def _verdict(whole: Subject, lines: list[Line]) -> Verdict:
    assets = counted(len(lines), "asset")
    if any("Faults in residuals" in line for line in lines):
        faulty = sum(bool(line["Faults in residuals"].order) for line in lines)
        text = "Each asset gets several checks, so some faults are found by chance."
        return Verdict(f"The residuals show faults for {faulty:,} of {assets}.", text)
    standings = Counter(line["Standing"].text for line in lines if "Standing" in line)
    tested = standings.total() - standings[judgement.UNTESTED]
    if not tested:
        return Verdict(f"Results for {assets}.", "They have not been backtested.")
    rejected, chance = standings[judgement.REJECTED], whole.significance * tested
    counts = joined(f"{standings[name]:,} {name}" for name in _STANDINGS if standings[name])
    text = (
        f"In all: {counts}. An asset is rejected if a rejection stands after allowing for the "
        f"number of its tests (Benjamini-Hochberg); with correct forecasts, about {chance:.1f} "
        "would be. It is doubtful if several tests reject, over twice as many as by chance."
    )
    tone: Tone = "doubt" if rejected or standings[judgement.DOUBTFUL] else "good"
    headline = f"The backtests reject the forecasts for {rejected:,} of {assets}."
    return Verdict(headline, text, "bad" if rejected > 2 * chance else tone)


def _models(result: Result, models: Counter[str]) -> list[Block]:
    if not models:
        return []
    name, wins = models.most_common(1)[0]
    if len(models) == 1:
        return [Text(f"{name}, for every asset.", "Model.")]
    text = f"Each asset has its own; the commonest is {name}, for {counted(wins, 'asset')}."
    board = result.tables.get("leaderboard", pd.DataFrame())
    if "in_mcs" in board:
        members = board[board["in_mcs"].fillna(False).astype(bool)].groupby("asset")["rank"].max()
        text += (
            f" For {(members > 1).sum():,} of {len(members):,}, the winner is not demonstrably the "
            "best: the model confidence set holds another candidate."
        )
    return [Text(text, "Model.")]


def _ranking(ranking: pd.DataFrame) -> list[Block]:
    rows = [
        Row(
            [cell(r.rank, "d"), r.candidate, cell(r.mean_rank, ".1f")]
            + [cell(r.wins, ",d"), cell(r.assets, ",d")],
            "winner" if r.rank == 1 else "",
        )
        for r in ranking.head(_MOST_CANDIDATES).itertuples()
    ]
    caption = "By mean rank on validation, so that the wildest asset does not decide."
    caption += " The rest are in ranking.csv." if len(rows) < len(ranking) else ""
    headers = ["Rank", "Candidate", "Mean rank", "Wins", "Assets"]
    return [Table(headers, rows, caption, words=(1,), sortable=True)] if rows else []
