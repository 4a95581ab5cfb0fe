"""Refits that are searched in batches equal those that are searched day by day."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from core._rolling.forecasts import Request
from core._rolling.history import History
from core._rolling.refits import Refits
from core._spec.units import Units
from core.plugin import Engine, FitError, Kernel, resolve
from tailsweep_engine import NumbaEngine, models

GJR = type(resolve("model", "gjr"))
SIZE, DAYS = 250, 220


def is_unlucky(window):
    return window.dates[-1] % 37 == 0


@dataclass(frozen=True)
class FailsToPrepare(GJR):
    def prepare(self, window):
        if is_unlucky(window):
            raise FitError("an unlucky day")
        return super().prepare(window)


@dataclass(frozen=True)
class FailsInTheSearch(GJR):
    def other_starts(self, window):
        if window.dates[-1] % 3 == 0:
            raise FitError("an unlucky day")
        return super().other_starts(window)


@dataclass(frozen=True)
class Explodes(GJR):
    """The engine finds nothing wrong with these fits, and core rejects them."""

    def kernel(self, window, state):
        return super().kernel(window, state._replace(scale=1e9) if is_unlucky(window) else state)


@dataclass(frozen=True)
class ChangesItsLimits(GJR):
    def parameters(self, window):
        *others, beta = super().parameters(window)
        return [*others, beta._replace(upper=0.6 if is_unlucky(window) else 1.0)]

    def other_starts(self, window):
        return super().other_starts(window)[: 1 + window.dates[-1] // 50 % 2]


@dataclass(frozen=True)
class HasArraysForConstraints(GJR):
    def constraints(self):
        return [(np.array(weights), 0.9) for weights, _ in super().constraints()]


CONSTANTS = np.empty(6)


@dataclass(frozen=True)
class ReusesItsConstants(GJR):
    def kernel(self, window, state):
        function, rows, CONSTANTS[:], data = super().kernel(window, state)
        return Kernel(function, rows, CONSTANTS, data)


@dataclass(frozen=True)
class Shrinks(GJR):
    def estimate(self, window, distribution, previous):
        fit = super().estimate(window, distribution, previous)
        return replace(fit, params=0.9 * fit.params, moments=None)


def walk(model, law, returns, size=SIZE, refit=1):
    history = History(returns, {}, np.arange(len(returns)), Units(), 0, model.lookback, size, refit)
    request = Request(len(returns) - DAYS, len(returns) + 1, (0.01,))
    with np.errstate(all="ignore"):
        return [
            (
                r.mean.tolist(),
                r.variance.tolist(),
                r.estimates(),
                r.fallbacks,
                r.standardised().sum(),
            )
            for r in Refits(model, resolve("distribution", law), history, request)
        ]


@pytest.fixture
def both_ways(monkeypatch, sp500):
    """Checks that the two ways agree, and gives the fallbacks and the largest batch."""

    def run(model, law="t", change=lambda returns: None, **options):
        returns = 100 * sp500.to_numpy()[2000:2500]
        change(returns)
        sizes, search = [], models._search
        monkeypatch.setattr(models, "_search", lambda *a: sizes.append(len(a[1])) or search(*a))
        batched, largest = walk(model, law, returns, **options), max(sizes)
        monkeypatch.setattr(NumbaEngine, "_estimate_each", staticmethod(Engine._estimate_each))
        sizes.clear()
        assert batched == walk(model, law, returns, **options)
        assert max(sizes) == 1
        return " ".join(phrase for day in batched for _, phrase in day[3]), largest

    return run


@pytest.mark.parametrize(
    ("model", "law", "options"),
    [
        ("garch", "normal", {}),
        ("gjr", "t", {"refit": 5}),
        ("egarch", "t", {}),
        ({"name": "garch", "ar": [1], "start": "sample"}, "t", {}),
        ("gjr", "t", {"size": 400}),
    ],
)
def test_batches_give_the_same_numbers(both_ways, model, law, options):
    _, largest = both_ways(resolve("model", model), law, **options)
    assert largest > 8


def test_windows_that_turn_stale_and_then_constant(both_ways):
    def halt(returns):
        returns[290:400] = 0.0

    fallbacks, largest = both_ways(GJR(), change=halt, size=100)
    assert "fitted with the normal law" in fallbacks
    assert "constant" in fallbacks
    assert largest > 8


@pytest.mark.parametrize("model", [FailsToPrepare, FailsInTheSearch, Explodes])
def test_a_failure_falls_on_its_own_day(both_ways, model):
    fallbacks, largest = both_ways(model())
    assert "kept the last good parameters" in fallbacks
    assert largest > 8


@pytest.mark.parametrize(
    ("model", "is_batched"),
    [
        (ChangesItsLimits, True),
        (ReusesItsConstants, True),
        (HasArraysForConstraints, False),
        (Shrinks, False),
    ],
)
def test_what_a_subclass_overrides_is_used(both_ways, model, is_batched):
    _, largest = both_ways(model())
    assert (largest > 1) == is_batched
