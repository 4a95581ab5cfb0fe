"""Sentences about a portfolio's positions."""

from core.plugin import View

from .phrases import counted

_MANY_POSITIONS = 12


def contributions(view: View) -> str:
    table = view.table("contributions")
    level = table["level"].min()
    held = table[(table["level"] == level) & (table["exposure"] != 0)]
    held = held.sort_values("var_amount", ascending=False)
    money, first = view.money_format(held["var_amount"]), held.iloc[0]
    total, alone = held["var_amount"].sum(), held["standalone_var_amount"].sum()
    text = (
        f"Of the {view.var_level(level)} VaR of {total:{money}}, the most comes from "
        f"{first['asset']}: {first['var_share']:.0%}."
    )
    if len(held) > _MANY_POSITIONS:
        text += f" The ten largest contributions make {held['var_share'].head(10).sum():.0%}."
    if hedges := int((held["var_amount"] < 0).sum()):
        text += f" It is hedged by {counted(hedges, 'position')}."
    if alone > total:
        text += (
            f" Taken one by one, the positions' VaRs would add up to {alone:{money}}, so "
            f"diversification saves {1 - total / alone:.0%}."
        )
    return text
