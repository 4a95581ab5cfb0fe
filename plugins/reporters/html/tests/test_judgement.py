import re
from pathlib import Path

import pandas as pd

from core.plugin import installed
from tailsweep_html import judgement


def test_tests_are_grouped_by_what_they_declare_and_none_is_lost(monkeypatch):
    monkeypatch.setattr(installed("backtest")["duration"], "examines", "seasons")
    monkeypatch.setattr(installed("backtest")["mcneil_frey"], "examines", "number of hits")
    monkeypatch.setattr(installed("backtest")["binomial"], "examines", "")
    table = pd.DataFrame(
        {"test": ["uninstalled", "binomial", "duration", "berkowitz", "kupiec", "mcneil_frey"]}
    )
    groups = judgement.by_theme(table.itertuples())
    assert [(theme, [row.test for row in rows]) for theme, rows in groups.items()] == [
        ("number of exceptions", ["kupiec", "mcneil_frey"]),
        ("losses beyond VaR", ["berkowitz"]),
        ("seasons", ["duration"]),
        ("other tests", ["uninstalled", "binomial"]),
    ]


def test_the_reporter_names_no_other_plugin():
    kinds = ("backtest", "model", "quantile", "comparison")
    # This one is also the name of a table.
    names = {name for kind in kinds for name in installed(kind)} - {"traffic_light"}
    for module in Path(judgement.__file__).parent.glob("*.py"):
        assert not names & set(re.findall(r'"(\w+)"', module.read_text(encoding="utf-8"))), module
