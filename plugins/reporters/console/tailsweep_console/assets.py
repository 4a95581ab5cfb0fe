"""Several assets, a line for each."""

from typing import Any

from core.plugin import View

from . import answer
from .screen import Screen, judged, number, var_level

ASSETS_SHOWN = 40


def overview(screen: Screen, whole: View) -> None:
    views, verdicts = [own.answer for own in whole.assets.values()], whole.answer.table("verdict")
    if best := whole.says("top ranked"):
        screen.heading(best)
        screen.paragraph(whole.says("verdict") if whole.answer.is_recommended else "")
    if not verdicts.empty:
        screen.heading(whole.answer.says("verdict"))
        for row in verdicts[verdicts["verdict"] == "reject"].nsmallest(3, "p_value").itertuples():
            screen.paragraph(f"{row.asset}: {row.reason}")
        for row in verdicts[verdicts["verdict"] == "undefined"].head(1).itertuples():
            screen.paragraph(f"{row.asset}: {row.reason}")
        screen.paragraph(whole.says("daily looks"), "dim")
    if len(views) > ASSETS_SHOWN and not verdicts.empty:
        p_values = dict(zip(verdicts["asset"], verdicts["p_value"].fillna(1), strict=True))
        views.sort(key=lambda view: p_values.get(view.facts["name"], 1))
    lines = [_line(view) for view in views[:ASSETS_SHOWN]]
    labels = {view.candidate for view in views}
    shared = labels.pop() if len(labels) == 1 else ""
    tail = ", upper tail" if views[0].units.tail == "upper" else ""
    title = f"{len(views):,} assets{tail}"
    if shared:
        title += (
            f", all with the recommended {shared}" if whole.answer.is_recommended else f": {shared}"
        )
    screen.heading(title)
    headers = list(dict.fromkeys(header for line in lines for header in line))
    headers = [name for name in headers if not (shared and name in ("candidate", "recommended"))]
    screen.table(headers, ([line.get(header, "") for header in headers] for line in lines))
    if len(views) > ASSETS_SHOWN:
        which = "more" if verdicts.empty else "with higher p-values"
        screen.line(f"... and {len(views) - ASSETS_SHOWN:,} {which}, in the saved tables.", "dim")


def _line(view: View) -> dict[str, Any]:
    facts = view.facts
    line = {"asset": facts["name"]}
    if view.candidate:
        line["recommended" if "recommended" in facts else "candidate"] = view.candidate
    for _, row in view.table("verdict").iterrows():
        line["verdict"] = judged(row)
    for _, row in view.table("backtests").head(1).iterrows():
        line[f"{var_level(row['level'])} exceptions"] = row["hits"]
        line["expected"] = f"{row['level'] * row['n']:.1f}"
    upcoming = view.table("next")
    for _, row in upcoming.head(1).iterrows():
        for name, header in (("var", "VaR"), ("es", "ES")):
            line[f"next {var_level(row['level'])} {header}"] = view.amount(row[name])
        for name, header in answer.amount_columns(view, upcoming).items():
            line[header] = number(row[name], ",.2f")
    if "remedies" in facts:
        return line | {"to improve": " ".join(facts["remedies"]) or "nothing"}
    return line | {
        r.parameter: number(r.estimate, ".4g") for r in view.table("estimates").itertuples()
    }


def ranking(screen: Screen, whole: View) -> None:
    table = whole.table("ranking")
    if table.empty:
        return
    period = " on validation" if table["mean_validation_score"].notna().any() else ""
    screen.heading(f"Candidates across assets, by their mean rank{period}")
    cells = (
        [row.rank, row.candidate, row.assets, f"{row.mean_rank:.1f}", row.wins]
        for row in table.head(screen.rows).itertuples()
    )
    screen.table(["rank", "candidate", "assets", "mean rank", "wins"], cells)
