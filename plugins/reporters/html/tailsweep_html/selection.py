"""The leaderboard, and how its winner was chosen."""

from typing import Any

import pandas as pd

from core.plugin import View

from . import charts, judgement
from .blocks import Block, Cell, Row, Section, Table, Text
from .hit_sizes import finalists_hit_sizes
from .spelling import MISSING, cell, has, p_cell, share, var_level

_ON_SCREEN, _ON_PAPER = 500, 15
_TAIL = "distribution or quantile"
_MAP_ROWS, _MAP_COLUMNS = 12, 6


def selection(view: View) -> list[Section]:
    board = view.table("leaderboard")
    if len(board) < 2:
        return []
    # The conclusion of a backtest has answered this already.
    question = Text(view.says("rivals"), "Is the top-ranked model the best?")
    rivals = [question] if "validation" in view.facts else []
    return [
        Section("Leaderboard", [*_leaderboard(view, board), *rivals, *_finalists(view, board)]),
        Section("Exception sizes of the finalists", finalists_hit_sizes(view)),
        Section("Map of the sweep", _heat_maps(board[board["rank"].notna()])),
    ]


def _leaderboard(view: View, board: pd.DataFrame) -> list[Block]:
    board = board.reset_index(drop=True)
    tested = board["test_score"].notna() if "test_score" in board else board.index < 0
    shown = board[(board.index < _ON_SCREEN) | tested]
    columns: dict[str, list[Cell]] = {
        "Rank": [cell(rank, ".0f") for rank in shown["rank"]],
        "Candidate": [
            Cell(name, below="" if status == "ok" else status)
            for name, status in zip(shown["candidate"], shown["status"], strict=True)
        ],
    }
    caption, is_validated = "", "validation" in view.facts
    periods = {"validation": "Validation", "test": "Test"} if is_validated else {"test": "Score"}
    for period, header in periods.items():
        if has(shown, f"{period}_score"):
            columns[header] = [_score(row, period) for row in shown.to_dict("records")]
    if has(shown, "lead_p_value"):
        columns["Lead\xa0p"] = [p_cell(p) for p in shown["lead_p_value"]]
        caption += (
            f"A small lead p shows that a candidate significantly beat {view.says('benchmark')} on "
            "validation, allowing for how many were tried. "
        )
    if has(shown, "mcs_p_value"):
        columns["In\xa0set"] = [_membership(inside) for inside in shown["in_mcs"]]
        columns["MCS\xa0p"] = [p_cell(p) for p in shown["mcs_p_value"]]
        caption += (
            f"The model confidence set (MCS) holds the best candidate with "
            f"{share(1 - view['significance'])} confidence, by daily losses. "
        )
    if has(shown, "dm_p_value"):
        columns["DM\xa0p"] = [p_cell(p) for p in shown["dm_p_value"]]
        caption += (
            "DM p is the Diebold-Mariano test against the top-ranked model, with no allowance "
            "for its having been picked from many. "
        )
    if has(shown, "fallbacks") and shown["fallbacks"].any():
        columns["Fallbacks"] = [cell(count, ",.0f") for count in shown["fallbacks"]]
    if len(shown) < len(board):
        caption += f"These are {len(shown):,} of the {len(board):,} in leaderboard.csv. "
    if len(shown) > _ON_PAPER and is_validated:
        caption += f"In print, only the first {_ON_PAPER} and the finalists are listed."
    rows = [
        Row(cells, "winner" if i == 0 else "" if i < _ON_PAPER or tested[i] else "screen-only")
        for i, cells in zip(shown.index, zip(*columns.values(), strict=True), strict=True)
    ]
    scorer = view["scorer"]
    order = (
        f"Candidates are ranked by their {scorer} score on the validation period, all on the same "
        "days. Lower is better. Only the finalists go on to the test period."
    )
    if not is_validated:
        order = (
            f"The models are ranked by their {scorer} score, all on the same days and outcomes. "
            "Lower is better. The sections after this one are about the top-ranked model."
        )
    advice = view.table("recommendation")
    if has(shown, "validation_ratio") and not advice.empty:
        order += (
            f" Each score is shown as a multiple of that of {view.says('benchmark')}, "
            f"{advice['yardstick'].iloc[0]}, with the score itself beneath."
        )
    return [Text(order), Table(list(columns), rows, caption, words=(1,), sortable=True)]


def _score(row: Any, period: str) -> Cell:
    score, ratio = cell(row[f"{period}_score"], "#.4g"), row.get(f"{period}_ratio")
    return score if pd.isna(ratio) else Cell(f"{ratio:.3f}", score.order, below=score.text)


def _membership(inside: bool) -> Cell:
    if pd.isna(inside):
        return Cell(MISSING)
    return Cell("yes", 0, "good") if inside else Cell("no", 1, "quiet")


def _finalists(view: View, board: pd.DataFrame) -> list[Block]:
    tested = view.table("finalist_backtests")
    if tested.empty or tested["candidate"].nunique() < 2:
        return []
    compared = has(board, "test_dm_p_value")
    entries = board.drop_duplicates("candidate").set_index("candidate")
    levels = sorted(tested["level"].unique())
    judged = view.table("finalist_verdict").itertuples()
    verdicts = {row.candidate: judgement.verdict_cell(row.verdict, row.p_value) for row in judged}
    rows: list[Row] = []
    for name, found in list(tested.groupby("candidate", sort=False))[:_ON_SCREEN]:
        entry = entries.loc[name]
        hits = found.drop_duplicates("level")["hits"]
        cells = [Cell(str(name)), _score(entry, "test")]
        cells += [verdicts[name]] if verdicts else []
        cells += [p_cell(entry["test_dm_p_value"])] if compared else []
        rows.append(Row([*cells, *(cell(n, ",d") for n in hits)], "" if rows else "winner"))
    is_validated = "validation" in view.facts
    headers = ["Finalist", "Test score"] if is_validated else ["Model", "Score"]
    headers += ["Verdict"] if verdicts else []
    headers += ["DM\xa0p"] if compared else []
    expected = ", ".join(f"{level * tested['n'].iloc[0]:,.1f}" for level in levels)
    caption = f"Expected exceptions: {expected}."
    if is_validated:
        caption += (
            " Switching to a finalist because it did well here would leave no untouched data to "
            "test it on."
        )
    return [
        Text("", "The finalists on the test period" if is_validated else "Each model's verdict"),
        Table(
            [*headers, *(f"{var_level(a)} exceptions" for a in levels)],
            rows,
            caption,
            sortable=True,
        ),
    ]


def _heat_maps(ranked: pd.DataFrame) -> list[Block]:
    if len(ranked) < 2 or not has(ranked, "validation_score"):
        return []
    scores = ranked["validation_score"]
    gaps = (scores - scores.min()) / (abs(scores.min()) or 1)
    axes = _varied(ranked)
    blocks: list[Block] = []
    while axes and len(blocks) < 2:
        first = axes.pop(0)
        # Options of different models never meet in one candidate.
        mates = (i for i, other in enumerate(axes) if other[first.notna()].nunique() > 1)
        mate = next(mates, None)
        if mate is None and blocks:
            continue
        second = pd.Series("all", ranked.index, name="score") if mate is None else axes.pop(mate)
        best = gaps.groupby([first, second]).min().unstack()
        if best.shape[1] > max(best.shape[0], _MAP_COLUMNS):
            best = best.T
        rows, columns = best.min(axis=1).nsmallest(_MAP_ROWS), best.min().nsmallest(_MAP_COLUMNS)
        shown = best.loc[best.index.isin(rows.index), best.columns.isin(columns.index)]
        caption = (
            "How far the best validation score with each pair of settings trails the best. "
            "Darker is better; a blank pair was not tried."
        )
        if shown.size < best.size:
            caption += " Only the best values of each setting are shown."
        name = "heat_map_2" if blocks else "heat_map"
        blocks.append(charts.heat_map(name, shown.rename(index=_value, columns=_value), caption))
    return blocks


def _varied(ranked: pd.DataFrame) -> list[pd.Series]:
    """Give the settings that differ among the candidates, the most important first."""
    settings = ranked.replace("", None)
    if "quantile" in settings and "distribution" in settings:
        # Many estimators use no distribution, so the two make one axis.
        pairs = zip(settings["distribution"], settings["quantile"], strict=True)
        settings[_TAIL] = [" / ".join(p for p in pair if isinstance(p, str)) for pair in pairs]
    for name, blank in (("model", "none"), ("window", "expanding"), ("refit", "once")):
        if name in settings:
            settings[name] = settings[name].astype(object).where(settings[name].notna(), blank)
    options = [name for name in settings if "." in name]
    names = [_TAIL, "model", "window", "refit", "horizon_method", *options]
    return [settings[name] for name in names if name in settings and settings[name].nunique() > 1]


def _value(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return {"True": "true", "False": "false"}.get(str(value), str(value))
