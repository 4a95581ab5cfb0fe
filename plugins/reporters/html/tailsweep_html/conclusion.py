"""The answer: the verdict, what to use, the next VaR and ES, and the command that repeats it."""

from dataclasses import replace

import pandas as pd

from core.plugin import View

from . import charts, judgement, record
from .blocks import Block, Cell, Row, Section, Table, Text, Verdict
from .positions import money
from .spelling import amount, beyond, has, number, share, typeset, var_level


def conclusion(view: View) -> list[Section]:
    answer = view.answer
    upcoming, tested = answer.table("next"), not answer.table("forecasts").empty
    blocks: list[Block] = []
    # A book's report may go to a manager, who has no use for a command.
    is_book = bool(view.says("book"))
    if tested or not answer.table("verdict").empty:
        blocks.append(_verdict(view))
    elif not upcoming.empty:
        untested = "This forecast has not been backtested."
        blocks.append(Verdict(typeset(answer.says("next figures")), untested))
    blocks += [] if is_book else _method(view)
    if tested and not upcoming.empty:
        blocks.append(Text(typeset(answer.says("next figures")), "Next forecast."))
    blocks += _picture(answer)
    if not upcoming.empty:
        blocks += [Text("", answer.says("next"))] if tested else []
        blocks.append(_next_table(answer, upcoming))
        blocks += _what_if(view)
        blocks += [Text(filled, "Missing prices.")] if (filled := view.says("filled")) else []
    if is_book:
        blocks += _method(view)
    elif not view.has_several_assets:
        blocks += record.repeat(view)
    if view.facts.get("test"):
        blocks.append(Text(view.says("periods"), "Period."))
    return [Section("Forecast" if "stress" in view.result.tables else "Conclusion", blocks)]


def _verdict(view: View) -> Verdict:
    """Where models were ranked, open with the best, since that is what was asked for."""
    found = judgement.verdict(view)
    if best := view.says("top ranked"):
        return Verdict(best, f"{found.headline}. {found.text}", found.tone)
    return found


def _picture(answer: View) -> list[Block]:
    if not (levels := list(answer.hits())):
        return []
    chart = charts.var_and_hits(answer, answer.table("forecasts"), levels[0])
    if answer.is_recommended:
        chart = replace(
            chart, name=f"recommended_{chart.name}", title=f"Recommended · {chart.title}"
        )
    return [chart]


def own_conclusion(view: View) -> list[Section]:
    """Give the conclusion about one of the two methods of a sweep whose winner is not advised."""
    upcoming = view.table("next")
    blocks: list[Block] = [judgement.verdict(view)]
    if not upcoming.empty and not view.is_recommended:
        blocks.append(Text(typeset(view.says("next figures")), "Its next forecast."))
        blocks.append(_next_table(view, upcoming))
    return [Section("Conclusion", blocks)]


def _method(view: View) -> list[Block]:
    advice, board = view.table("recommendation"), view.table("leaderboard")
    if not advice.empty:
        row = advice.iloc[0]
        text = f"{row['candidate']}. {row['reason']} {view.says('winner')}".strip()
        if (answer := view.answer) is not view:
            text += f" {answer.says('verdict')}."
        return [Text(text, "Recommended.")]
    if len(board) > 1:
        return [] if "validation" in view.facts else [Text(view.says("rivals"), "Is it the best?")]
    is_named = not view.candidate or view.candidate in view.says("verdict")
    return [] if is_named else [Text(f"{view.candidate}.", "Model.")]


def _what_if(view: View) -> list[Block]:
    if not (sentence := view.says("what if")):
        return []
    table = view.result.tables["what_if"]
    spell, rows = money(view, table["var_before"]), []
    for row in table.to_dict("records"):
        cells: list[Cell | str] = [var_level(row["level"])]
        for name in ("var", "es"):
            before, after = row[f"{name}_before"], row[f"{name}_after"]
            cells += [spell(before), Cell(spell(after).text, style="key"), spell(after - before)]
        rows.append(Row(cells))
    headers = ["Level", "VaR before", "VaR after", "Change", "ES before", "ES after", "Change"]
    caption = "The amounts are losses, so a negative change is less risk."
    return [Text(sentence, "What if."), Table(headers, rows, caption)]


def _next_table(view: View, upcoming: pd.DataFrame) -> Table:
    columns: dict[str, list[Cell | str]] = {"Level": [var_level(a) for a in upcoming["level"]]}
    first = upcoming["level"].iloc[0]
    caption = (
        f"The outcome has a {share(first)} chance of being {beyond(view)} the {var_level(first)} "
        "VaR."
    )
    caption += " ES is the average outcome beyond VaR." if has(upcoming, "es") else ""
    # A series in money has amounts too, but they only repeat its VaR and ES.
    position = None if view.units.measure == "money" else view["position"]
    for name, header in (("var", "VaR"), ("es", "ES")):
        if has(upcoming, name):
            losses = upcoming.get(f"{name}_amount", [None] * len(upcoming))
            columns[header] = [
                Cell(amount(view, value), style="key", below=_loss(loss) if position else "")
                for value, loss in zip(upcoming[name], losses, strict=True)
            ]
    for name, header in (("var", "VaR"), ("es", "ES")):
        if has(upcoming, column := f"{name}_of_net_assets"):
            columns[f"{header}, of net assets"] = [number(x, ".2%") for x in upcoming[column]]
    if has(upcoming, "var_lower"):
        bounds = zip(upcoming["var_lower"], upcoming["var_upper"], strict=True)
        header = f"{share(view['confidence'])} interval for VaR"
        columns[header] = [f"{amount(view, a)} to {amount(view, b)}" for a, b in bounds]
    if position:
        side = "short position" if view.units.tail == "upper" else "position"
        caption += f" Beneath each is the loss on a {side} of {number(abs(position), ',.15g')}"
        caption += "." if view.units.is_return else " for each change of 1."
    if has(upcoming, "status") and (status := upcoming["status"].iloc[0]) != "ok":
        caption += f" Its status is “{status}”."
    return Table(list(columns), [Row(r) for r in zip(*columns.values(), strict=True)], caption)


def _loss(amount: float | None) -> str:
    return "" if amount is None else number(amount, ",.0f" if abs(amount) >= 100 else ",.2f")
