"""The first screen: the verdict, what to use, the next VaR and ES, and how to repeat it."""

from typing import Any

import pandas as pd

from core.plugin import View, pasteable

from .screen import STYLES, Screen, level, number, var_level


def verdict(screen: Screen, view: View) -> None:
    if best := view.says("top ranked"):
        screen.heading(best)
    for word in view.table("verdict").get("verdict", ()):
        (screen.line if best else screen.heading)(view.says("verdict"), STYLES[word])
        screen.paragraph(view.says("grounds"))
        screen.paragraph(view.says("tested"), "dim")
        screen.paragraph(view.says("hits"), "dim")
        screen.paragraph(view.says("daily looks"), "dim")


def recommendation(screen: Screen, view: View) -> None:
    for row in view.table("recommendation").itertuples():
        screen.heading(f"Recommended: {row.candidate}")
        screen.paragraph(f"{row.reason} {view.says('winner')}")
    if (answer := view.answer) is not view:
        for word in answer.table("verdict").get("verdict", ()):
            screen.line(answer.says("verdict"), STYLES[word])
            screen.paragraph(answer.says("grounds"))
            screen.paragraph(answer.says("hits"), "dim")


def upcoming(screen: Screen, view: View) -> None:
    answer = view.answer
    table = answer.table("next")
    if table.empty:
        return
    screen.heading(answer.says("next"))
    columns: dict[str, Any] = {"level": map(var_level, table["level"])}
    for name, header in (("var", "VaR"), ("es", "ES")):
        columns[header] = map(view.amount, table[name])
    if table["var_lower"].notna().any():
        header = f"{level(view['confidence'])} interval for VaR"
        bounds = zip(table["var_lower"], table["var_upper"], strict=True)
        columns[header] = (f"{view.amount(a)} to {view.amount(b)}" for a, b in bounds)
    for name, header in amount_columns(view, table).items():
        columns[header] = [number(value, ",.2f") for value in table[name]]
    for name, header in (("var", "VaR"), ("es", "ES")):
        if (shares := table.get(f"{name}_of_net_assets")) is not None:
            columns[f"{header}, of net assets"] = [number(share, ".2%") for share in shares]
    screen.table(list(columns), zip(*columns.values(), strict=True))
    screen.paragraph(view.says("filled"))


def amount_columns(view: View, table: pd.DataFrame) -> dict[str, str]:
    """Give the columns of money and their headers. A series in money needs no such columns."""
    if "var_amount" not in table or view.units.measure == "money":
        return {}
    return {"var_amount": "VaR amount", "es_amount": "ES amount"}


def repeat(screen: Screen, view: View) -> None:
    tables, folder = view.result.tables, screen.folder
    if folder is None:
        screen.paragraph(view.says("backtest in python"))
    if folder is None or not ("next" in tables or "verdict" in tables):
        return
    if view.result.command == "update":
        screen.line(f"Ledger: {folder / 'ledger.csv'}")
    elif "recommendation" in tables:
        command = pasteable("-cn", folder / "recommended.yaml", "forecast")
        screen.line(f"To repeat this forecast: python -m core {command}")
    else:
        command = f"python -m core {pasteable('-cn', folder / 'config.yaml')}"
        screen.line(f"To repeat it: {command}")
        if view.result.command == "forecast":
            screen.line(f"To backtest this method: {command} run")
