"""How the winner of a sweep was chosen."""

import pandas as pd

from . import charts, judgement
from .blocks import Block, Cell, Row, Section, Table, Text
from .subject import Subject, has
from .wording import MISSING, cell, p_cell, share

_ON_SCREEN, _ON_PAPER = 500, 15
_TAIL = "distribution or quantile"
_MAP_ROWS, _MAP_COLUMNS = 12, 6


def selection(subject: Subject) -> list[Section]:
    board = subject.table("leaderboard")
    if len(board) < 2:
        return []
    return [
        Section("Leaderboard", [*_leaderboard(subject, board), *_finalists(subject, board)]),
        Section("Map of the sweep", _heat_maps(board[board["rank"].notna()])),
    ]


def _leaderboard(subject: Subject, board: pd.DataFrame) -> list[Block]:
    board = board.reset_index(drop=True)
    tested = board["test_score"].notna() if "test_score" in board else board.index < 0
    shown = board[(board.index < _ON_SCREEN) | tested]
    columns: dict[str, list[Cell]] = {
        "Rank": [cell(rank, ".0f") for rank in shown["rank"]],
        "Candidate": [
            Cell(name, below="" if status == "ok" else status)
            for name, status in zip(shown["candidate"], shown["status"], strict=True)
        ],
        "Validation": [cell(score, "#.4g") for score in shown["validation_score"]],
    }
    caption = ""
    if has(shown, "test_score"):
        columns["Test"] = [cell(score, "#.4g") for score in shown["test_score"]]
    if has(shown, "mcs_p_value"):
        columns["In\xa0set"] = [_membership(inside) for inside in shown["in_mcs"]]
        columns["MCS\xa0p"] = [p_cell(p) for p in shown["mcs_p_value"]]
        caption += (
            f"The model confidence set (MCS) holds the best candidate with "
            f"{share(1 - subject.significance)} confidence. It rests on daily losses, so it need "
            "not follow a score that also counts hits. "
        )
    if has(shown, "dm_p_value"):
        columns["DM\xa0p"] = [p_cell(p) for p in shown["dm_p_value"]]
        caption += (
            "DM p is the Diebold-Mariano test against the winner, with no allowance for the "
            "winner's having been picked from many. "
        )
    if has(shown, "fallbacks") and shown["fallbacks"].any():
        columns["Fallbacks"] = [cell(count, ",.0f") for count in shown["fallbacks"]]
    if len(shown) < len(board):
        caption += f"These are {len(shown):,} of the {len(board):,} in leaderboard.csv. "
    if len(shown) > _ON_PAPER:
        caption += f"On paper, only the first {_ON_PAPER} and the finalists are listed."
    rows = [
        Row(cells, "winner" if i == 0 else "" if i < _ON_PAPER or tested[i] else "screen-only")
        for i, cells in zip(shown.index, zip(*columns.values(), strict=True), strict=True)
    ]
    scorer = subject.result.config.get("scorer", {}).get("name", "")
    order = (
        f"Candidates are ranked by their {scorer} score on the validation period, all on the same "
        "days. Lower is better. Only the finalists go on to the test period."
    )
    return [Text(order), Table(list(columns), rows, caption, words=(1,), sortable=True)]


def _membership(inside: bool) -> Cell:
    if pd.isna(inside):
        return Cell(MISSING)
    return Cell("yes", 0, "good") if inside else Cell("no", 1, "quiet")


def _finalists(subject: Subject, board: pd.DataFrame) -> list[Block]:
    tested = subject.table("finalist_backtests")
    if tested.empty or tested["candidate"].nunique() < 2:
        return []
    compared = has(board, "test_dm_p_value")
    entries = board.drop_duplicates("candidate").set_index("candidate")
    levels = sorted(tested["level"].unique())
    rows: list[Row] = []
    for name, found in list(tested.groupby("candidate", sort=False))[:_ON_SCREEN]:
        entry, (rejected, tests) = entries.loc[name], judgement.tally(found)
        standing = judgement.standing(found, subject.significance)
        hits = found.drop_duplicates("level")["hits"]
        cells = [Cell(str(name)), cell(entry["test_score"], "#.4g")]
        cells.append(Cell(f"{rejected} of {tests}", rejected, below=f"verdict: {standing}"))
        cells += [p_cell(entry["test_dm_p_value"])] if compared else []
        rows.append(Row([*cells, *(cell(n, ",d") for n in hits)], "" if rows else "winner"))
    headers = ["Finalist", "Test score", "Tests that reject", *["DM\xa0p"] * compared]
    expected = ", ".join(f"{level * tested['n'].iloc[0]:,.1f}" for level in levels)
    caption = (
        f"Expected hits: {expected}. Switching to a finalist because it did well here would leave "
        "no untouched data to test it on."
    )
    return [
        Text("", "The finalists on the test period"),
        Table([*headers, *(f"Hits {share(a)}" for a in levels)], rows, caption, sortable=True),
    ]


def _heat_maps(ranked: pd.DataFrame) -> list[Block]:
    if len(ranked) < 2:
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
            "How far the best validation score with each pair of settings trails the winner's. "
            "Darker is better; a blank pair was not tried."
        )
        if shown.size < best.size:
            caption += " Only the best values of each setting are shown."
        name = "heat_map_2" if blocks else "heat_map"
        blocks.append(charts.heat_map(name, shown.rename(index=_value, columns=_value), caption))
    return blocks


def _varied(ranked: pd.DataFrame) -> list[pd.Series]:
    """The settings that differ among the candidates, the weightiest first."""
    settings = ranked.replace("", None)
    if "quantile" in settings and "distribution" in settings:
        # Many estimators use no distribution, so the two make one axis.
        pairs = zip(settings["distribution"], settings["quantile"], strict=True)
        settings[_TAIL] = [law if way == "parametric" else way for law, way in pairs]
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
