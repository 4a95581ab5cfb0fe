"""A supervisor's count: a row for each desk, and every exception."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from core.plugin import View

from .blocks import Block, Cell, Row, Section, Table, Text
from .spelling import MISSING, amount, cell, day, has, var_level

_RULES_EXPLAINED = {
    "basel1996": (
        "Up to 4 exceptions are green, 5 to 9 yellow, and 10 or more red. Where there are two "
        "kinds of P&L, the one that was tested decides. Days with no VaR or no P&L do not count."
    ),
    "crr": (
        "The higher of the counts on actual and on hypothetical P&L decides. Up to 4 are green, 5 "
        "to 9 yellow, and 10 or more red. Days with no VaR or no P&L do not count."
    ),
    "frtb": (
        "The greater of the counts on actual and on hypothetical P&L decides, and a day with no "
        "VaR or no P&L is an exception. Up to 4 are green, 5 to 9 amber, and 10 or more red."
    ),
    "ucits": (
        "More than 4 overshootings must be reported. The 20-day VaR may be at most 20% of net "
        "assets; a one-day VaR is scaled by the square root of 20."
    ),
}
_DESK_TESTS_EXPLAINED = (
    "A desk loses its model above 12 exceptions at 99%, above 30 at 97.5%, or with a red P&L "
    "attribution; to keep it takes 250 days. Over those, attribution is green if Spearman is above "
    "0.80 and KS below 0.09, and red if Spearman is below 0.70 or KS above 0.12."
)
_TONES = {"green": "good", "kept": "good", "yellow": "doubt", "amber": "doubt"}
_TONES |= {"red": "bad", "lost": "bad"}
_UNFOLDED_ROWS = 40


def _count(value: int) -> Cell:
    return cell(int(value), "d")


def _toned(word: str) -> Cell:
    return Cell(word, style=_TONES.get(word, ""))


def _yes_or_no(value: bool, wanted: bool) -> Cell:
    return Cell("yes" if value else "no", style="good" if value == wanted else "bad")


Columns = dict[str, tuple[str, Callable[[Any], Cell | str]]]
_COUNTS: Columns = {
    "last": ("To", day),
    "days": ("Days", _count),
    "missing_days": ("Missing days", _count),
    "actual": ("Actual", _count),
    "hypothetical": ("Hypothetical", _count),
    "exceptions": ("Exceptions", _count),
    "zone": ("Zone", _toned),
    "multiplier": ("Multiplier", lambda value: cell(value, ".2f")),
    "must_report": ("Must be reported", lambda value: _yes_or_no(value, wanted=False)),
    "var_20_days": ("20-day VaR", lambda value: cell(value, ".2%")),
    "within_limit": ("Within the limit", lambda value: _yes_or_no(value, wanted=True)),
}
_DESK_TESTS: Columns = {
    "exceptions": ("Exceptions at 99%", _count),
    "exceptions_0.025": ("At 97.5%", _count),
    "desk_model": ("Desk's model", _toned),
    "spearman": ("Spearman", lambda value: cell(value, ".3f")),
    "ks": ("KS", lambda value: cell(value, ".3f")),
    "attribution": ("Attribution", _toned),
}
_CAPITAL = {
    "var_10_days": "10-day VaR",
    "mean_var_10_days": "60-day mean",
    "stressed_var_10_days": "10-day stressed VaR",
    "mean_stressed_var_10_days": "60-day mean",
    "capital": "Capital charge",
}


def sections(view: View) -> list[Section]:
    table = view.table("rules")
    if table.empty:
        return []
    scope = "Exceptions of the one-day VaR are counted over the last 250 days. "
    explained = _RULES_EXPLAINED.get(table["rules"].iloc[0], "")
    blocks: list[Block] = [
        Text((scope if "exceptions" in table else "") + explained, f"{view.says('rules')}."),
        _by_desk(table, _COUNTS),
    ]
    if "desk_model" in table:
        blocks.append(_by_desk(table, _DESK_TESTS, _DESK_TESTS_EXPLAINED))
    blocks += [Text(text)] if (text := view.says("consequences")) else []
    return [
        Section("Regulatory backtest", blocks, is_summary=True),
        Section("Capital charge", _capital(view), is_summary=True),
        Section("Exceptions", _exceptions(view)),
    ]


def _capital(whole: View) -> list[Block]:
    table = whole.table("rules")
    if not has(table, "capital"):
        return []
    views, rows = whole.assets, []
    for row in table.dropna(subset="capital").to_dict("records"):
        view, desk = (
            (views.get(row["asset"], whole), [row["asset"]]) if "asset" in row else (whole, [])
        )
        rows.append(Row([*desk, day(row["last"]), *(_size(view, row, name) for name in _CAPITAL)]))
    headers = ["Desk"] * ("asset" in table) + ["Day", *_CAPITAL.values()]
    return [Table(headers, rows, f"By Article 364. {whole.says('capital')}")]


def _by_desk(table: pd.DataFrame, columns: Columns, caption: str = "") -> Table:
    shown = {name: column for name, column in columns.items() if has(table, name)}
    if "asset" in table:
        shown = {"asset": ("Desk", str), **shown}
    rows = [
        Row([MISSING if pd.isna(row[k]) else spell(row[k]) for k, (_, spell) in shown.items()])
        for row in table.to_dict("records")
    ]
    return Table([header for header, _ in shown.values()], rows, caption, sortable=len(rows) > 3)


def _exceptions(whole: View) -> list[Block]:
    if "exceptions" not in whole.result.tables:
        return []
    table = whole.table("exceptions").sort_values("date", ascending=False, kind="stable")
    if table.empty:
        return [Text("There has been none.")]
    views = whole.assets
    labels = {"asset": "Desk", "pnl": "P&L"}
    labels = {k: header for k, header in labels.items() if k in table and table[k].ne("").any()}
    headers = ["Date", *labels.values(), "VaR", "Loss", "Excess"]
    blocks: list[Block] = []
    for (level, earlier), part in table.groupby([table["level"], ~table["counted"]]):
        rows = []
        for row in part.to_dict("records"):
            view = views[row["asset"]] if "asset" in row else whole
            amounts = [_size(view, row, name) for name in ("var", "loss", "excess")]
            rows.append(Row([day(row["date"]), *(row[name] for name in labels), *amounts]))
        when = "before the last 250 days" if earlier else "in the last 250 days"
        title = f"Exceptions to the {var_level(level)} VaR {when}: {len(rows):,}"
        folded = earlier or level != 0.01 or len(rows) > _UNFOLDED_ROWS
        caption = "" if folded else f"{title}. A loss is positive here."
        words = range(len(labels) + 1)
        blocks.append(Table(headers, rows, caption, words, True, folded=title if folded else ""))
    return blocks


def _size(view: View, row: dict[Any, Any], name: str) -> Cell:
    if pd.isna(row[name]):
        return Cell(MISSING) if name == "excess" else Cell("missing", style="doubt")
    return Cell(amount(view, row[name], False, row.get("var")), row[name])
