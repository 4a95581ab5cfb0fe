"""The figure of a daily job's VaR against its limit."""

from core.plugin import View

from .chart import (
    BLUE,
    INK,
    RED,
    Chart,
    Dots,
    Line,
    Panel,
    abbreviated,
    number_axis,
    percent,
    positions,
    steps,
    time_axis,
)
from .spelling import var_level


def limit_chart(view: View) -> Chart:
    table = view.table("limit")
    days = table.groupby("as_of", as_index=False)[["var", "limit"]].max()
    x, var, limit = positions(days["as_of"]), *(days[n].to_numpy(float) for n in ("var", "limit"))
    is_set, is_over = days["limit"].notna().to_numpy(), var > limit
    marks = [
        steps(x[is_set], limit[is_set], INK, 1.2),
        Line(x, var, BLUE, 1.2),
        # A limit or a record that began today is a single point, which a line would not show.
        Dots(x[-1:], limit[-1:], INK, 4.2),
        Dots(x[-1:], var[-1:], BLUE, 4.2),
        Dots(x[is_over], var[is_over], RED, 4.2),
    ]
    units = next(iter(view.assets.values())).units
    spell = percent if units.is_return and not table["in_money"].any() else abbreviated
    y = number_axis(0, var, limit, most=5, spell=spell)
    whose = "the highest VaR of any asset" if "asset" in table else "VaR"
    caption = f"Each day shows {whose} as a loss, with any correction, and the limit then in force."
    legend = {"VaR": BLUE, "limit": INK, f"days above it ({is_over.sum():,})": RED}
    title = f"The {var_level(table['level'].iloc[0])} VaR against its limit"
    return Chart("limit", title, [Panel(marks, time_axis(days["as_of"]), y, 120)], caption, legend)
