"""What the tables say, as plain text."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from core import Result
from core.plugin import View

# The tests that papers usually report, with their usual abbreviations.
_USUAL_TESTS = {
    "kupiec": ("UC", "Kupiec's unconditional coverage"),
    "conditional_coverage": ("CC", "Christoffersen's conditional coverage"),
    "dynamic_quantile": ("DQ", "Engle and Manganelli's dynamic quantile"),
    "acerbi_szekely_z2": ("Z2", "Acerbi and Székely's second test of ES"),
}
Tested = dict[tuple[str, str], pd.DataFrame]
_TESTS_ACROSS = 5
_EMPTY = "–"


@dataclass(frozen=True)
class Table:
    key: str
    """A word for its label."""
    caption: str
    headers: list[str]
    groups: dict[str, list[list[str]]]
    """The rows under each heading, which may be empty. A row is a name and then figures."""
    note: str


def tables_of(result: Result) -> list[Table]:
    whole = View.of(result)
    views = [view for view in whole.assets.values() if "test" in view.facts]
    if not views:
        return []
    tested = {key: rows for view in views for key, rows in _tested(view).items() if len(rows)}
    ending = _common_ending([model for _, model in tested], whole)
    tables = [*_leaderboard(whole, views, ending), *_backtests(whole, views, tested, ending)]
    shared = f"Common to all: {ending.lstrip(' /,')}. " if ending else ""
    return [replace(table, note=shared + table.note) for table in tables]


def _common_ending(labels: list[str], whole: View) -> str:
    """Give the settings that end every label of ours, such as the window, to be said once."""
    if not labels or whole.result.command == "backtest":
        return ""
    breaks = re.finditer(r"(, | / )(?![^()]*\))", labels[0])
    endings = (labels[0][found.start() :] for found in breaks)
    return next((end for end in endings if all(label.endswith(end) for label in labels)), "")


def _leaderboard(whole: View, views: list[View], ending: str) -> Iterator[Table]:
    if not any(len(view.table("leaderboard")) > 1 for view in views):
        return
    is_sweep = "validation" in views[0].facts
    scores = {"Validation": "validation_score", "Test": "test_score"}
    scores = scores if is_sweep else {"Score": "test_score"}
    prefix, groups, tried = "test_" * is_sweep, {}, 0
    is_extended = False
    for view in views:
        board = view.table("leaderboard")
        tried, board = max(tried, len(board)), board[board["test_score"].notna()]
        spec, verdicts = _format_of(board["test_score"]), view.table("finalist_verdict")
        judged = {row["candidate"]: row for row in verdicts.to_dict("records")}
        # A lone finalist was compared with nothing.
        rows = (board if len(board) > 1 else board[["candidate", *scores.values()]]).to_dict(
            "records"
        )
        for advised in view.table("recommendation").to_dict("records"):
            if advised["candidate"] not in judged:
                rows.append(advised)
                judged[advised["candidate"]] = view.answer.table("verdict").iloc[0].to_dict()
                is_extended = True
        groups[view.facts["name"] if whole.has_several_assets else ""] = [
            [
                row["candidate"].removesuffix(ending),
                *(format(row[column], spec).replace("-", "−") for column in scores.values()),
                _p_value(row.get(f"{prefix}dm_p_value"), whole),
                _p_value(row.get(f"{prefix}mcs_p_value"), whole),
                _verdict(judged.get(row["candidate"], {})),
            ]
            for row in rows
        ]
    scorer, period = whole["scorer"], _period(views, "test")
    caption = f"Models ranked by {scorer} score{period}."
    note = f"Scores are of the {_levels(views)} VaR; lower is better."
    if is_sweep:
        caption = (
            f"The finalists among {tried:,} candidates, ranked by {scorer} score on the validation "
            f"period{_period(views, 'validation')}."
        )
        note += f" The p-values are of the test period{period}."
        note += " A recommended method that is no finalist comes last." * is_extended
    note += (
        " DM is the p-value of the Diebold–Mariano test against the first model, and MCS that of "
        "the model confidence set. The verdict is a joint backtest of all levels, with its p-value."
    )
    headers = ["Model", *scores, "DM", "MCS", "Verdict"]
    yield Table("leaderboard", caption, headers, groups, f"{note} {_star(whole)}")


def _backtests(whole: View, views: list[View], tested: Tested, ending: str) -> Iterator[Table]:
    if not tested:
        return
    every = pd.concat(tested.values())
    defined = set(every["test"][every["p_value"].notna()])
    tests = list(every["test"].unique())
    if whole["backtests"] is None:
        tests = [test for test in _USUAL_TESTS if test in defined]
    # Without a leaderboard, the verdict has no other place.
    verdicts = {
        key: _verdict(row)
        for view in views
        if len(view.table("leaderboard")) < 2
        for key in _tested(view)
        for row in view.table("verdict").to_dict("records")
    }
    is_flat = every["level"].nunique() == 1
    caption = f"Backtests of the {_levels(views)} VaR{_period(views, 'test')}."
    for start in range(0, len(tests) or 1, _TESTS_ACROSS):
        shown, groups = tests[start : start + _TESTS_ACROSS], dict[str, list[list[str]]]()
        for key, rows in tested.items():
            parts = key[0] * whole.has_several_assets, key[1].removesuffix(ending)
            name = ", ".join(filter(None, parts)) or "Forecasts"
            lines = [_line(own, shown, whole) for _, own in rows.groupby("level")]
            if is_flat:
                last = [verdicts.get(key, _EMPTY)] if verdicts else []
                groups.setdefault("", []).append([name, *lines[0][1:], *last])
            else:
                groups[f"{name}: {verdicts[key]}" if key in verdicts else name] = lines
        names = [_USUAL_TESTS.get(test) or (_initials(test, tests), test) for test in shown]
        first = "VaR" if not is_flat else "Forecasts" if whole.has_several_assets else "Model"
        headers = [first, "Exceptions", *(short for short, _ in names)]
        note = "Exceptions are followed by their expected number."
        if whole["horizon"] > 1:
            note += f" The tests use {whole['horizon']}-day outcomes that do not overlap."
        if names:
            legend = "; ".join(f"{short}, {long}" for short, long in names)
            note += f" The p-values are of these tests: {legend}. {_star(whole)}"
        if verdicts:
            headers += ["Verdict"] * is_flat
            note += " Pass or reject is the verdict of a joint backtest, with its p-value."
        yield Table("backtests", caption, headers, groups, note)


def _tested(view: View) -> Tested:
    """Give the backtests of one asset's models, by the names of the asset and the model."""
    finalists = view.table("finalist_backtests")
    models = {view.candidate: view.table("backtests")}
    if len(finalists):
        models = {str(name): rows for name, rows in finalists.groupby("candidate", sort=False)}
    if view.answer.is_recommended:
        models.setdefault(view.answer.candidate, view.answer.table("backtests"))
    return {(view.facts["name"], model): rows for model, rows in models.items()}


def _line(rows: pd.DataFrame, tests: list[str], whole: View) -> list[str]:
    """Write the backtests of one level."""
    first, p_values = rows.iloc[0], dict(zip(rows["test"], rows["p_value"], strict=True))
    exceptions = f"{first['hits']:,} ({first['level'] * first['n']:,.1f})"
    level = View.var_level(first["level"])
    return [level, exceptions, *(_p_value(p_values.get(test), whole) for test in tests)]


def _initials(test: str, tests: list[str]) -> str:
    """Abbreviate a test's name, with a number if another has the same initials."""

    def short(name: str) -> str:
        words = name.split("_")
        return name[:3].title() if len(words) == 1 else "".join(w[:1] for w in words).upper()

    alike = [other for other in tests if other not in _USUAL_TESTS and short(other) == short(test)]
    is_taken = len(alike) > 1 or short(test) in dict(_USUAL_TESTS.values())
    return f"{short(test)}{alike.index(test) + 1}" if is_taken else short(test)


def _format_of(scores: pd.Series) -> str:
    """Give all scores the decimals that show four digits of the largest."""
    largest = scores.abs().max()
    return f",.{max(3 - math.floor(math.log10(largest)), 0) if 0 < largest < math.inf else 3}f"


def _digits(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _p_value(p: Any, view: View) -> str:
    return _EMPTY if pd.isna(p) else _digits(p) + "*" * bool(p <= view["significance"])


def _verdict(row: Any) -> str:
    if pd.isna(row.get("p_value")):
        return str(row.get("verdict", _EMPTY))
    return f"{row['verdict']} ({_digits(row['p_value'])})"


def _star(view: View) -> str:
    limit = view["significance"]
    return f"A star marks a p-value of {limit:g} or less, and a dash one that is not defined."


def _levels(views: list[View]) -> str:
    *others, last = (View.var_level(a) for a in sorted({a for view in views for a in view.hits()}))
    days, tail = views[0]["horizon"], " upper-tail" * (views[0].units.tail == "upper")
    return f"{', '.join(others)}{' and ' * bool(others)}{last} {days}-day{tail}"


def _period(views: list[View], name: str) -> str:
    """Give the days after a comma, or nothing if the assets have different ones."""
    spans = {
        f", {View.date(span['first'])} to {span['last']} "
        f"({span['forecasts']:,} day{'s' * (span['forecasts'] > 1)})"
        for span in (view.facts[name] for view in views)
    }
    return spans.pop() if len(spans) == 1 else ""
