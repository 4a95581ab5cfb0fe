"""The opening of the page: which model, the next VaR and ES, what passed and what did not."""

import pandas as pd

from . import judgement
from .blocks import Block, Cell, Row, Section, Table, Text, Verdict
from .subject import Subject, has
from .wording import counted, day, number, share, span

_FEW_HITS = 5


def conclusion(subject: Subject) -> Section:
    backtests, upcoming = subject.table("backtests"), subject.table("next")
    tested = not subject.table("forecasts").empty
    blocks: list[Block] = []
    if tested:
        blocks.append(judgement.verdict(backtests, subject.significance))
    elif not upcoming.empty:
        untested = "This forecast comes with no backtest; the run command tests the same method."
        blocks.append(Verdict(_next_sentence(subject, upcoming), untested))
    blocks += _model(subject)
    if not upcoming.empty:
        blocks += [Text(_next_sentence(subject, upcoming), "Next forecast.")] if tested else []
        blocks.append(_next_table(subject, upcoming))
    if not backtests.empty:
        blocks += [Text(judgement.themes(backtests), "Backtests."), _overview(subject, backtests)]
    return Section("Conclusion", blocks)


def _model(subject: Subject) -> list[Block]:
    facts, board = subject.facts, subject.table("leaderboard")
    contested = len(board) > 1
    name = facts.get("candidate") or (board["candidate"].iloc[0] if contested else None)
    text = f"{name}." if name else "The forecasts were made elsewhere."
    if contested:
        period = f" ({span(facts['validation'])})" if "validation" in facts else ""
        text += f" Of {len(board):,} candidates it scored best on the validation period{period}."
    if test := facts.get("test"):
        text += f" The test period is {span(test)}: {counted(test['forecasts'], 'forecast')}"
        text += f" of {subject.horizon}-day outcomes." if subject.horizon > 1 else "."
    if facts.get("fallbacks"):
        text += f" {facts['fallbacks']:,} of them rest on a fallback; see the notes."
    blocks: list[Block] = [Text(text, "Model.")] if name or test else []
    if contested:
        rivals = judgement.rivals(board, subject.significance)
        blocks.append(Text(rivals, "Is it better than its rivals?"))
    return blocks


def _next_sentence(subject: Subject, upcoming: pd.DataFrame) -> str:
    first = upcoming.iloc[0]
    ahead = "day" if first["horizon"] == 1 else f"{first['horizon']} days"
    text = (
        f"For the {ahead} after {day(first['as_of'])}, the {share(first['level'])} VaR is "
        f"{subject.amount(first['var'])}"
    )
    return text + (
        "." if pd.isna(first["es"]) else f" and the ES is {subject.amount(first['es'])}."
    )


def _next_table(subject: Subject, upcoming: pd.DataFrame) -> Table:
    columns: dict[str, list[Cell | str]] = {"Level": [share(a) for a in upcoming["level"]]}
    caption = "The return falls below VaR with the level's probability"
    caption += "; ES is its mean when it does." if has(upcoming, "es") else "."
    for name, header in (("var", "VaR"), ("es", "ES")):
        if has(upcoming, name):
            losses = upcoming.get(f"{name}_amount", [None] * len(upcoming))
            columns[header] = [
                Cell(subject.amount(value), style="key", below=_loss(loss))
                for value, loss in zip(upcoming[name], losses, strict=True)
            ]
    if has(upcoming, "var_lower"):
        bounds = zip(upcoming["var_lower"], upcoming["var_upper"], strict=True)
        header = f"{share(subject.result.config.get('confidence', 0.95))} interval for VaR"
        columns[header] = [f"{subject.amount(a)} to {subject.amount(b)}" for a, b in bounds]
    if position := subject.result.config.get("position"):
        caption += f" Beneath each is the loss on a position of {number(position, ',.15g')}."
    if has(upcoming, "status") and (status := upcoming["status"].iloc[0]) != "ok":
        caption += f" Note: {status}."
    return Table(list(columns), [Row(r) for r in zip(*columns.values(), strict=True)], caption)


def _loss(amount: float | None) -> str:
    return "" if amount is None else number(amount, ",.0f" if abs(amount) >= 100 else ",.2f")


def _overview(subject: Subject, backtests: pd.DataFrame) -> Table:
    counts = backtests.groupby("level")[["n", "hits"]].first()
    expected = counts["n"] * counts.index
    rows = [
        Row(["Hits", *(Cell(f"{hits:,}", style="key") for hits in counts["hits"])]),
        Row(["Expected", *(f"{hits:,.1f}" for hits in expected)]),
        Row(["Tests that reject"], "group"),
    ]
    for theme, found in judgement.by_theme(backtests):
        tallies = (judgement.tally(found[found["level"] == level]) for level in counts.index)
        cells = (Cell(f"{k} of {n}" if n else "–", style="bad" if k else "") for k, n in tallies)
        rows.append(Row([theme, *cells]))
    caption = "A hit is an outcome below its VaR."
    if subject.horizon > 1:
        caption += f" These count the {counts['n'].iloc[0]:,} outcomes that do not overlap."
    if few := [share(level) for level, hits in expected.items() if hits < _FEW_HITS]:
        caption += f" So few are expected at {', '.join(few)} that only a gross error would show."
    return Table(["Level", *map(share, counts.index)], rows, caption)
