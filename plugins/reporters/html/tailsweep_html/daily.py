"""What the daily job found: the latest outcome, the count so far, and what has changed."""

import pandas as pd

from core.plugin import View

from .blocks import Block, Cell, Items, Row, Section, Table, Text
from .limit_chart import limit_chart
from .spelling import MISSING, amount, cell, day, typeset, var_level


def sections(view: View) -> list[Section]:
    result = view.result
    if result.command != "update":
        return []
    blocks: list[Block] = [_record(view)] if "record" in result.tables else []
    blocks += [Text(text)] if (text := view.says("corrections")) else []
    if "changes" in result.tables:
        changes = [f"{row.as_of}: {row.change}" for row in result.changes[::-1].itertuples()]
        blocks.append(Items("Revisions of the data, corrections and changes of method", changes))
    return [
        Section("The limit", [limit_chart(view)] if view.says("limit") else []),
        Section("The record", blocks, is_summary=True),
    ]


def news(view: View) -> list[Block]:
    """Give the day's news, which belongs on the first screen."""
    if view.result.command != "update":
        return []
    blocks: list[Block] = [Text(typeset(view.says("latest outcome")).rstrip(".") + ".")]
    moved = f"{view.says('movement')} {view.says('movers')}".strip()
    blocks += [Text(typeset(moved), "What changed.")] if moved else []
    # A breach is told in the alert.
    use = "" if view.result.info.get("over_limit") else view.says("limit")
    return blocks + ([Text(use, "Limit.")] if use else [])


def _record(whole: View) -> Table:
    table, several = whole.table("record"), whole.has_several_assets
    views, rows = whole.assets, []
    for row in (table[table["level"] == table["level"].min()] if several else table).itertuples():
        view = views[row.asset] if several else whole
        outcome = table.at[row.Index, "return"]
        hit = MISSING if pd.isna(row.hit) else Cell("yes", style="bad") if row.hit else "no"
        latest = [day(row.date), amount(view, outcome, beside=row.var), amount(view, row.var), hit]
        counts = [cell(row.hits, "d"), cell(row.expected, ".1f"), cell(row.days, "d")]
        label = row.asset if several else var_level(row.level)
        rows.append(Row([label, *latest, *counts, cell(row.published, "d")]))
    headers = ["Asset" if several else "Level", "Date", "Outcome", "VaR", "Exception"]
    against = f" against the {var_level(table['level'].min())} VaR" if several else ""
    caption = (
        f"The latest outcome{against}, and the exceptions of the last 250 days. A live forecast "
        "was published on its day; the rest were backtested or backfilled. ledger.csv has every "
        "row."
    )
    headers += ["Exceptions", "Expected", "Days", "Live"]
    return Table(headers, rows, caption, sortable=several)
