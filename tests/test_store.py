"""The store serves an entry only while all that it came from is unchanged."""

import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pytest

import core
from core import _registry
from core._config.candidates import build_candidate
from core._rolling.forecasts import Forecasts, Request
from core._runtime import versions
from core._runtime.store import Store, entry_key
from core._runtime.versions import Versions
from core._spec.lookups import lookups
from core.plugin import Asset, Book, Dependence, FittedLaw, ResidualQuantile

LAW = """
from core.plugin import hookimpl, installed

class Mine(installed("distribution")["normal"]):
    name = "my-law"

    def ppf(self, p, shape):
        return {} * super().ppf(p, shape)

@hookimpl
def tailsweep_distribution():
    return Mine
"""
ASKER = """
from functools import cache
from core.plugin import FittedLaw, ResidualQuantile, hookimpl, resolve

@cache
def law():
    return resolve("distribution", "-".join(["my", "law"]))

class Asker(ResidualQuantile):
    name = "asker"

    def law(self, residuals, previous):
        return FittedLaw(law(), law().estimate(residuals.z, None))

@hookimpl
def tailsweep_quantile():
    return Asker
"""
QUICK = {"model": "ewma", "distribution": "normal", "refit": None, "backtests": []}
REQUEST = Request(200, 210, (0.01,))


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install or change a package, and forget what a new process would not know."""
    site, packages = tmp_path / "site", set()
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        _registry.registry.cache_clear()
        for package in packages:
            sys.modules.pop(package, None)
        lookups.clear()

    def install(package, source=None, version="1", requires=()):
        info = site / f"{package}-0.dist-info"
        info.mkdir(exist_ok=True)
        lines = [f"Name: {package}", f"Version: {version}"]
        lines += [f"Requires-Dist: {text}" for text in requires]
        (info / "METADATA").write_text("\n".join(lines))
        if source is not None:
            (info / "entry_points.txt").write_text(f"[tailsweep]\n{package} = {package}\n")
            (site / f"{package}.py").write_bytes(source.encode())
            # As if it had been there before this process began.
            monkeypatch.setattr("core._spec.fingerprints._IMPORTED_AT", time.time())
            for cached in site.glob("__pycache__/*"):
                cached.unlink()
        packages.add(package)
        monkeypatch.syspath_prepend(site)
        forget()

    yield install
    forget()


@pytest.fixture
def run(sp500, tmp_path):
    def run(**settings):
        result = core.run(sp500[:1500], **QUICK | settings, store=tmp_path / "store")
        return result.info["reused"], result.forecasts["var_0.01"].mean()

    return run


@pytest.mark.parametrize(
    "settings",
    [
        {"quantile": "asker", "n_jobs": 1},
        {"quantile": "asker", "n_jobs": 2},
        {"quantile": {"name": "parametric", "distribution": "my-law"}, "n_jobs": 1},
    ],
    ids=["in code", "in a worker", "as an option"],
)
def test_a_law_that_was_resolved_and_has_changed_is_not_served(install, run, settings):
    install("asker", ASKER)
    install("my_law", LAW.format(1))
    _, before = run(**settings)
    install("my_law", LAW.format(1))
    assert run(**settings) == (2, before)
    install("my_law", LAW.format(2))
    reused, after = run(**settings)
    assert reused == 0
    assert after < 1.5 * before < 0


@dataclass(frozen=True)
class Holder(ResidualQuantile):
    name = "holder"
    laws: Mapping[str, Any] | None = None

    def law(self, residuals, previous):
        law = self.laws["tail"]
        return FittedLaw(law, law.estimate(residuals.z, None))


def test_a_law_given_as_an_instance_in_an_option_counts_too(install, run):
    reused = []
    for factor in (1, 1, 2):
        install("my_law", LAW.format(factor))
        law = _registry.registry().entry("distribution", "my-law").method()
        reused.append(run(quantile=Holder({"tail": law}))[0])
    assert reused == [0, 2, 0]


def test_a_change_in_a_plugin_that_was_not_used_costs_nothing(install, run):
    install("my_law", LAW.format(1))
    run(quantile="empirical")
    install("my_law", LAW.format(2))
    assert run(quantile="empirical")[0] == 2


def test_declared_libraries_count_and_line_endings_do_not(install, run):
    install("solver", version="1.0")
    install("my_law", LAW.format(1), requires=["tailsweep", "solver>=1"])
    run(distribution="my-law")
    install("my_law", LAW.format(1).replace("\n", "\r\n"), requires=["tailsweep", "solver>=1"])
    assert run(distribution="my-law")[0] == 2
    install("solver", version="1.1")
    assert run(distribution="my-law")[0] == 0


@pytest.mark.parametrize(
    ("kind", "name", "library"),
    [("model", "figarch", "arch"), ("quantile", "boosting", "scikit-learn")],
)
def test_a_bundled_plugin_depends_on_its_own_libraries(kind, name, library):
    assert f" {library}=={versions.version(library)} " in Versions().of_lookup((kind, name))
    assert library not in Versions().of_lookup(("model", "ewma"))


class Linked(Dependence):
    name = "linked"


Linked.__abstractmethods__ = frozenset()


def test_the_key_covers_all_that_a_forecast_reads_and_no_more(sp500):
    returns, dates = sp500.to_numpy()[:210], sp500.index.to_numpy()[:210]
    member = Asset("a", dates, returns, {"rv": returns**2, "vix": returns})
    asset = replace(member, book=Book([member], np.ones((211, 1))))
    plain = build_candidate({"model": "har", "window": 100}, 1)
    linked = replace(plain, dependence=Linked())
    nested = replace(plain, components=(replace(plain, components=(linked,)),))

    def key(candidate, **changes):
        return entry_key(replace(asset, **changes), candidate, REQUEST, Versions())

    for changes in (
        {"measure": "change"},
        {"simple": True},
        {"tail": "upper"},
        {"dates": dates + np.timedelta64(1, "D")},
        {"columns": {"rv": 2 * returns**2}},
        {"signals": {repr(plain.model): {"common": returns}}},
        {"book": Book([member], np.zeros((211, 1)))},
    ):
        assert key(plain, **changes) != key(plain), changes
    assert key(plain, name="b", columns={"rv": returns**2}) == key(plain)
    for other in (replace(member, returns=-returns), replace(member, columns={"rv": -returns})):
        book = replace(asset.book, members=[other])
        assert key(plain, book=book) != key(plain)
        assert key(linked, book=book) != key(linked)
        assert key(plain, book=book, measure="money") != key(plain, measure="money")
        assert key(nested, book=book) != key(nested)


def test_every_field_of_the_forecasts_comes_back(tmp_path):
    forecasts = Forecasts.blank(REQUEST)
    forecasts.notes.append("Lévy")
    for field in fields(forecasts):
        if getattr(forecasts, field.name).__class__ is dict:
            setattr(forecasts, field.name, {"z/1": np.arange(3), "a": np.eye(2)})
    store = Store(tmp_path)
    store.put("key", forecasts, [])
    found = store.get("key", Versions())
    np.testing.assert_equal(vars(found), vars(forecasts))
    assert [(name, values.dtype.kind) for name, values in found.parameters.items()] == [
        ("z/1", "i"),
        ("a", "f"),
    ]


def test_the_key_covers_the_source_of_the_engine(sp500, monkeypatch):
    asset = Asset("a", sp500.index.to_numpy()[:210], sp500.to_numpy()[:210])
    candidate = build_candidate({"model": "garch", "window": 100}, 1)
    before, source = entry_key(asset, candidate, REQUEST, Versions()), versions._source
    monkeypatch.setattr(versions, "_source", lambda cls: source(cls) + "!" * (cls.kind == "engine"))
    assert entry_key(asset, candidate, REQUEST, Versions()) != before
