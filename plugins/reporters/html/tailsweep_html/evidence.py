"""The sections on forecasts and their tests."""

import numpy as np
import pandas as pd

from core.plugin import View, installed

from . import charts, judgement
from .blocks import Block, Cell, Row, Section, Table, Text
from .chart import SERIES
from .hit_sizes import HIT_SIZE_HEADERS, hit_size_cells
from .spelling import MISSING, beyond, cell, counted, day, has, joined, p_cell, share, var_level

_BASEL_LEVEL, _BASEL_DAYS = 0.01, 250
_FEW_HITS = 5
_QUESTIONS = {
    "frequency": "Are there too many exceptions, with larger ones counting for more?",
    "worst_level": "Is the number of exceptions far off at any one level, either way?",
    "clustering": "Do the exceptions come in clusters?",
    "shortfall": "Are the losses beyond VaR larger than ES forecast?",
}


def forecast_sections(view: View) -> list[Section]:
    forecasts, levels = view.table("forecasts"), list(view.hits())
    # The most severe level, and the usual 95% or else the mildest.
    shown = list(dict.fromkeys([*levels[:1], *([0.05] if 0.05 in levels else levels[-1:])]))
    # The conclusion has the first figure of the method to go on with.
    shown = shown[1:] if view.answer == view else shown
    pictures: list[Block] = [charts.var_and_hits(view, forecasts, level) for level in shown]
    title = "Exceptions" if view.table("verdict").empty else "Evidence for the verdict"
    return [
        Section(title, [*_counts(view), *_checks(view)]),
        Section("Forecasts", [*pictures, *_volatilities(view, forecasts)]),
    ]


def detail_sections(view: View) -> list[Section]:
    return [
        Section("Tests by level", [*_tests(view), *_scores(view)]),
        Section("Traffic light", _traffic_light(view)),
        Section("Exception sizes", _hit_sizes(view)),
        Section("Parameters", _parameters(view)),
    ]


def _counts(view: View) -> list[Block]:
    if not (levels := view.hits()):
        return []
    days = view.days_at_risk()
    rows = [
        Row(["Exceptions", *(Cell(f"{hit.sum():,}", style="key") for hit in levels.values())]),
        Row(["Expected", *(f"{level * days:,.1f}" for level in levels)]),
    ]
    caption = f"An exception is an outcome {beyond(view)} its VaR."
    if view["horizon"] > 1:
        caption += " Where outcomes overlap, one large move makes several exceptions."
    if few := [var_level(a) for a in levels if a * days < _FEW_HITS]:
        caption += f" So few are expected at {', '.join(few)} that only a gross error would show."
    return [Table(["VaR level", *map(var_level, levels)], rows, caption)]


def _checks(view: View) -> list[Block]:
    rows = [
        Row(
            [
                _QUESTIONS.get(row.check, row.check),
                p_cell(row.p_value, "key" if row.p_value <= view["significance"] else ""),
            ]
        )
        for row in view.table("verdict_checks").itertuples()
    ]
    caption = (
        "The verdict's p-value weighs these together, and allows for their number. It rejects at "
        f"{share(view['significance'])} or below."
    )
    return [Table(["Check, over all levels", "p"], rows, caption)] if rows else []


def _volatilities(view: View, forecasts: pd.DataFrame) -> list[Block]:
    table = view.table("volatilities")
    caption = "The forecast standard deviation of each outcome, not annualised."
    if has(table, "sigma") and table.dropna()["candidate"].nunique() > 1:
        found = list(table.dropna().groupby("candidate", sort=False))[: len(SERIES)]
        paths = {
            f"{i} {str(name).split()[0].partition('(')[0].rstrip(',')}": path
            for i, (name, path) in enumerate(found, 1)
        }
        caption += " " + "; ".join(f"{i}: {name}" for i, (name, _) in enumerate(found, 1)) + "."
        return [charts.volatilities(view, paths, caption)]
    if has(forecasts, "sigma"):
        return [charts.volatilities(view, {"": forecasts}, caption)]
    return []


def _tests(view: View) -> list[Block]:
    table = view.table("backtests")
    if table.empty:
        return []
    levels, rows = sorted(table["level"].unique()), []
    groups = judgement.by_theme(table.itertuples())
    for theme, found in groups.items():
        rows.append(Row([theme[0].upper() + theme[1:]], "group"))
        cells = {(row.test, row.level): _outcome(row.verdict, row.p_value) for row in found}
        for name in dict.fromkeys(row.test for row in found):
            title = Cell(name, below=_question(name))
            rows.append(Row([title, *(cells.get((name, level), MISSING) for level in levels)]))
    caption = (
        f"p-values, exact or simulated wherever the test allows. A shaded one, marked *, rejects "
        f"at {share(view['significance'])}. The tests share the same exceptions and tend to fail "
        "together, so they show where a problem lies, but the number that reject says little."
    )
    if view["horizon"] > 1:
        caption += f" They use {counted(table['n'].iloc[0], 'non-overlapping outcome')}."
    blocks: list[Block] = [
        Text(judgement.themes(groups)),
        Table(["Test", *map(var_level, levels)], rows, caption, stacked=len(levels) > 1),
    ]
    for note, found in table[table["verdict"] == "undefined"].groupby("note", sort=False):
        where = joined(map(var_level, found["level"].unique()))
        blocks.append(
            Text(f"{joined(found['test'].unique())} (at {where}): {note}.", "Not computed.")
        )
    details = [
        Row(
            [
                r.test,
                Cell(var_level(r.level), r.level),
                cell(r.statistic),
                _outcome(r.verdict, r.p_value),
            ]
            + [p_cell(r.p_asymptotic), r.note if isinstance(r.note, str) else ""]
        )
        for r in table.itertuples()
    ]
    headers = ["Test", "Level", "Statistic", "p", "Asymptotic p", "Note"]
    folded = "Every statistic, asymptotic p-value and note"
    return [*blocks, Table(headers, details, words=(0, 5), sortable=True, folded=folded)]


def _outcome(verdict: str, p_value: float) -> Cell:
    found = p_cell(p_value)
    return Cell(f"*{found.text}", found.order, "bad") if verdict == "reject" else found


def _question(test: str) -> str:
    method = installed("backtest").get(test)
    text = (method.__doc__ or "") if method else ""
    # A dataclass with no docstring gets its signature as one.
    return "" if method and text.startswith(f"{method.__name__}(") else text.partition("\n")[0]


def _scores(view: View) -> list[Block]:
    scores = view.table("scores")
    if scores.empty:
        return []
    scores = scores.assign(level=scores["level"].fillna(np.inf))
    levels, rows = sorted(scores["level"].unique()), []
    values = {(row.scorer, row.level): row.value for row in scores.itertuples()}
    for name in scores["scorer"].unique():
        rows.append(Row([name, *(cell(values.get((name, level)), "#.4g") for level in levels)]))
    headers = ["Scorer", *("Overall" if np.isinf(level) else var_level(level) for level in levels)]
    return [Table(headers, rows, folded="Scores on the test period")]


def _traffic_light(view: View) -> list[Block]:
    table, backtests = view.table("traffic_light"), view.table("backtests")
    if table.empty:
        return []
    level = _BASEL_LEVEL if (table["level"] == _BASEL_LEVEL).any() else table["level"].min()
    rolling = table[table["level"] == level]
    last = rolling.iloc[-1]
    window = _BASEL_DAYS if backtests.empty else min(_BASEL_DAYS, backtests["n"].iloc[0])
    unit = "days" if view["horizon"] == 1 else f"{view['horizon']}-day outcomes"
    steps = view.table("forecasts").get("date", rolling["date"]).diff()
    if view["horizon"] == 1 and steps.dtype.kind == "m" and steps.median().days > 4:
        unit = "outcomes"
    ruled = view.table("rules")
    rules = ruled["rules"].iloc[0] if len(ruled) else ""
    if "multiplier" in ruled and level == _BASEL_LEVEL:
        # A supervisor's 250 days include those with a missing value.
        window = ruled["days"].iloc[0]
    period = f"{window} {unit.removesuffix('s') if window == 1 else unit}"
    text = (
        f"The {var_level(level)} VaR had {counted(last['hits'], 'exception')} in the {period} to "
        f"{day(last['date'])}."
    )
    if not pd.isna(last["multiplier"]):
        whose = {"frtb": "FRTB", "crr": "the CRR"}.get(rules, "Basel 1996")
        text += f" The capital multiplier of {whose} is {last['multiplier']:.2f}."
    if window < _BASEL_DAYS:
        text += f" Basel asks for {_BASEL_DAYS}."
    zone = "Too few days for a zone." if last["zone"] == "undefined" else f"{last['zone']} zone."
    blocks: list[Block] = [Text(text, zone.capitalize())]
    if len(rolling) > 1:
        shares = rolling["zone"].value_counts(normalize=True)
        spent = joined(f"{zone} {part:.1%}" for zone, part in shares.items())
        caption = f"Exceptions in the last {period}. Time in each zone: {spent}."
        blocks.append(charts.traffic_light(rolling, level, caption))
    return blocks


def _hit_sizes(view: View) -> list[Block]:
    forecasts = view.table("forecasts")
    hit = [level for level, hits in view.hits().items() if hits.any()]
    blocks: list[Block] = [charts.hit_sizes(view, forecasts, level) for level in hit[:1]]
    rows = [
        Row([var_level(row["level"]), *hit_size_cells(view, row)])
        for row in view.table("hit_size_summary").to_dict("records")
    ]
    if rows:
        caption = "The outcome minus its VaR, over the exceptions that the tests count."
        blocks.append(Table(["Level", *HIT_SIZE_HEADERS], rows, caption))
    return blocks


def _parameters(view: View) -> list[Block]:
    table = view.table("parameters")
    numeric = table.select_dtypes("number")
    names = [name for name in numeric if name not in ("date", "loglik") and has(table, name)]
    if not names:
        return []
    if len(table) > 1:
        return [charts.parameters(view, table, names)]
    rows = [Row([name, cell(table[name].iloc[0], ".5g")]) for name in names]
    return [Table(["Parameter", "Estimate"], rows, f"Estimated once, on {view.says('modelled')}.")]
