"""Every installed method passes the kit, and every check catches a fault made for it."""

import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from core import _registry
from core._cli.main import main
from core.plugin import (
    Backtest,
    CombinedQuantile,
    Comparison,
    Dependence,
    DirectQuantile,
    Distribution,
    FitError,
    FittedLaw,
    InputError,
    Law,
    LikelihoodModel,
    Outcome,
    PanelModel,
    Parameter,
    ResidualQuantile,
    Scorer,
    Tails,
    hookimpl,
    option,
)
from core.testing import checks
from core.testing._selection import RULES

INSTALLED = [entry.method for entry in _registry.registry().select(())]


@pytest.mark.parametrize("method", INSTALLED, ids=lambda cls: f"{cls.kind}-{cls.name}")
def test_installed_method_conforms(method):
    for check in checks(method):
        try:
            check()
        except Exception as error:
            error.add_note(str(check))
            raise


@dataclass(frozen=True)
class Arch(LikelihoodModel):
    """A sound model."""

    name = "arch"

    def parameters(self, window):
        return [Parameter("omega", 0.7, 0.01, 2), Parameter("alpha", 0.2, 0, 1)]

    def recursion(self, params, window, state):
        variance = params[0] * state + params[1] * np.append(state, window.targets**2)
        return np.zeros_like(variance), variance

    def derivatives(self, params, window, state):
        squares = np.append(state, window.targets**2)
        slopes = np.array([np.full_like(squares, state), squares])
        return *self.recursion(params, window, state), np.empty((0, len(squares))), slopes

    def simulate(self, fit, window, shocks):
        variance, paths = self.filter(fit, window)[1][-1], []
        for z in shocks:
            paths.append(np.sqrt(variance) * z)
            variance = fit.params[0] * fit.state + fit.params[1] * paths[-1] ** 2
        return np.array(paths)


@dataclass(frozen=True)
class Normal(Distribution):
    """A sound distribution."""

    name = "gauss"
    broadcasts = True

    def logpdf(self, z, shape):
        return -(z * z + np.log(2 * np.pi)) / 2

    def cdf(self, z, shape):
        return special.ndtr(z)

    def ppf(self, p, shape):
        return special.ndtri(p)


@dataclass(frozen=True)
class Own(ResidualQuantile):
    """A sound estimator on residuals."""

    name = "own"

    def law(self, residuals, previous):
        return residuals.law


@dataclass(frozen=True)
class Flat(DirectQuantile):
    """A sound estimator with no model."""

    name = "flat"
    gives = ("es",)

    def estimate(self, window, levels, previous):
        return np.quantile(window.targets, levels)

    def predict(self, state, window, levels, days):
        var = np.tile(state, (days, 1))
        return Tails(var, 1.3 * var)


@dataclass(frozen=True)
class Mean(CombinedQuantile):
    """A sound combination."""

    name = "mean"

    def members(self):
        return [{"quantile": Flat(), "window": window} for window in (100, 200)]

    def combine(self, members, outcomes, levels, horizon):
        return Tails(np.mean([member.var for member in members], axis=0))


@dataclass(frozen=True)
class Count(Backtest):
    """A sound backtest."""

    name = "count"

    def test(self, sample, seed):
        hits = int(sample.hits.sum())
        return Outcome(hits, special.bdtrc(hits - 1, len(sample.var), sample.level))


@dataclass(frozen=True)
class Tick(Scorer):
    """A sound scorer."""

    name = "tick"

    def losses(self, sample):
        return (sample.returns - sample.var) * (sample.level - sample.hits)


@dataclass(frozen=True)
class Wins(Comparison):
    """A sound comparison."""

    name = "wins"

    def compare(self, losses, horizon, significance, seed):
        return {"wins": (losses < losses[:, :1]).mean(axis=0)}


@dataclass(frozen=True)
class Pearson(Dependence):
    """A sound dependence."""

    name = "pearson"

    def estimate(self, z, previous):
        correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(z.T)))
        np.fill_diagonal(correlations, 1)
        return correlations

    def correlate(self, state, z, weights):
        return weights @ state


@dataclass(frozen=True)
class Shared(PanelModel):
    """A sound model of a panel."""

    name = "shared"
    lookback = 1

    def learn(self, panel, previous):
        return None

    def signals(self, state, panel):
        return {"variance": pd.DataFrame(panel.returns**2).ewm(alpha=0.05).mean().to_numpy()}

    def estimate(self, window, distribution, previous):
        z = window.targets / np.sqrt(window.columns["variance"][:-1])
        return replace(distribution.estimate(z, previous), loglik=np.nan)

    def filter(self, fit, window):
        return np.zeros(len(window.returns)), window.columns["variance"]

    def describe(self, fit):
        return {}


class Shifted(Law):
    def ppf(self, p):
        return Normal().ppf(p, ()) + 0.1


def with_signal(spoil):
    def spoiled(signals, state, panel):
        return {"variance": spoil(signals["variance"], panel.returns)}

    return spoilt(Shared, "signals", spoiled)


SOUND = [Shared, Pearson, Arch, Normal, Own, Flat, Mean, Count, Tick, Wins]


def altered(base, **members):
    namespace = {"__doc__": "Faulty.", "__module__": __name__, **members}
    return dataclass(frozen=True)(type("Faulty", (base,), namespace))


def spoilt(base, function, spoil, **members):
    """`base`, with what `function` gives passed through `spoil(result, *arguments)`."""

    def faulty(self, *arguments):
        return spoil(getattr(base, function)(self, *arguments), *arguments)

    return altered(base, **{function: faulty}, **members)


def with_law(function, spoil):
    def faulty(self, x):
        return spoil(getattr(FittedLaw, function)(self, x))

    law = type("FaultyLaw", (FittedLaw,), {function: faulty})
    return spoilt(Own, "law", lambda sound, *_: law(sound.distribution, sound.fit))


def varied(spoil):
    return spoilt(Arch, "filter", lambda m, fit, window: (m[0], spoil(m[1], window)))


def tails(base, spoil):
    return spoilt(base, "predict" if base is Flat else "combine", spoil)


def overwrite(result, array):
    array[0] += 1e-9
    return result


def noise():
    return 1 + np.random.default_rng().random()


def fail_after_a_refit(state, window, levels, previous):
    if previous is not None:
        raise FitError("no")
    return state


def with_latest_outcome(found, members, outcomes, levels, horizon):
    """Right for one day ahead, but over a horizon that outcome is not yet known."""
    found.var[1 : len(outcomes) + 1] -= 0.01 * np.abs(outcomes)[:, None]
    return found


@dataclass(frozen=True)
class Unhelpful(Tick):
    """Its option has no help."""

    weight: float = 1.0


@dataclass(frozen=True)
class Weighted(Tick):
    """Its grid has a value that it cannot take."""

    grid = {"weight": (1.0, "heavy")}
    weight: float = option(1.0, "A weight.")


class Unsummed(Law):
    def ppf(self, p):
        return special.ndtri(p)


def correlated(estimate):
    return spoilt(Pearson, "estimate", lambda sound, z, previous: estimate(sound, z))


FAULTS = [
    (
        "no_look_ahead_through_any_member",
        "later data",
        spoilt(Pearson, "correlate", lambda _, state, z, weights: weights @ np.corrcoef(z.T)),
    ),
    ("each_members_scale", "scaling", correlated(lambda _, z: z.T @ z / len(z))),
    ("order_of_members", "shuffling", correlated(lambda r, _: np.triu(np.tril(r, 1), -1))),
    ("correlation_matrices", "itself", correlated(lambda r, _: 0.9 * r)),
    ("correlation_matrices", "symmetric", correlated(lambda r, _: np.triu(r))),
    (
        "correlation_matrices",
        "negative variance",
        correlated(lambda r, _: np.where(r < 1, 3 * r, r)),
    ),
    (
        "any_weights",
        "own weights",
        spoilt(
            Pearson, "correlate", lambda _, state, z, weights: weights[[0] * len(weights)] @ state
        ),
    ),
    ("awkward_members", "never moves", correlated(lambda r, z: r / z.std(axis=0).astype(bool))),
    (
        "rolling",
        "noted",
        spoilt(Pearson, "estimate", lambda r, z, previous: fail_after_a_refit(r, z, (), previous)),
    ),
    ("declaration", "docstring", altered(Tick, __doc__=None)),
    ("declaration", "option.default, help", Unhelpful),
    ("declaration", "weight must be a number", Weighted),
    ("declaration", "grid", altered(Tick, grid={"absent": (1, 2)})),
    ("outputs", "n . 1 days", varied(lambda v, w: v[:-1])),
    ("outputs", "not finite", varied(lambda v, w: -v)),
    ("outputs", "shaped", tails(Flat, lambda t, *_: Tails(t.var.T))),
    ("outputs", "from 0 to 1", spoilt(Count, "test", lambda o, *_: replace(o, p_value=5.0))),
    ("outputs", "each|shaped", spoilt(Wins, "compare", lambda c, *_: {"wins": c["wins"][1:]})),
    ("repeatable", "again", varied(lambda v, w: v * noise())),
    ("repeatable", "sample", spoilt(Normal, "sample", lambda z, *_: z * noise())),
    ("repeatable", "p_value", spoilt(Count, "test", lambda o, *_: Outcome(0, 1 / noise()))),
    ("inputs_unchanged", "writes", varied(lambda v, w: overwrite(v, w.returns))),
    ("inputs_unchanged", "writes", spoilt(Normal, "cdf", lambda p, z, _: overwrite(p, z))),
    ("inputs_unchanged", "writes", tails(Mean, lambda t, m, *_: overwrite(t, m[0].var))),
    ("inputs_unchanged", "writes", spoilt(Tick, "losses", lambda x, s: overwrite(x, s.var))),
    ("pickling", "worker", altered(Tick)),
    ("scale_equivariance", "0.001", varied(lambda v, w: np.maximum(v, 1e-4))),
    ("scale_equivariance", "1000", tails(Flat, lambda t, *_: Tails(np.maximum(t.var, -100)))),
    (
        "scale_equivariance",
        "p_value",
        spoilt(Count, "test", lambda o, s, _: Outcome(0, np.exp(s.var.min()))),
    ),
    ("no_look_ahead", "variance", varied(lambda v, w: np.append(v[1:], v[-1]))),
    ("no_look_ahead", "variance", varied(lambda v, w: np.append(w.targets.var(), v[1:]))),
    (
        "no_look_ahead",
        "variance",
        spoilt(
            Arch,
            "filter",
            lambda m, fit, w: (m[0], m[1] + w.columns["vix"].mean()),
            needs=("vix",),
        ),
    ),
    ("no_look_ahead", "var", tails(Flat, lambda t, s, w, *_: Tails(t.var * w.returns.std()))),
    (
        "no_look_ahead",
        "pit",
        tails(
            Flat, lambda t, s, w, *_: replace(t, cdf=lambda x: special.ndtr(x / w.returns.std()))
        ),
    ),
    ("no_look_ahead", "horizon of 1", tails(Mean, lambda t, m, o, *_: Tails(t.var + o.mean()))),
    ("no_look_ahead", "horizon of 5", tails(Mean, with_latest_outcome)),
    ("ordered_quantiles", "rise", tails(Flat, lambda t, *_: Tails(t.var[:, ::-1]))),
    ("ordered_quantiles", "rise", spoilt(Normal, "ppf", lambda z, *_: -z)),
    ("es_beyond_var", "below", tails(Flat, lambda t, *_: Tails(t.var, 0.9 * t.var))),
    ("es_beyond_var", "below", spoilt(Normal, "tail_mean", lambda z, *_: -z)),
    ("gives", "sigma", altered(Flat, gives=("es", "sigma"))),
    ("plausible", "times the true", tails(Flat, lambda t, *_: Tails(t.var / 100))),
    ("plausible", "times the true", with_law("ppf", np.abs)),
    ("rolling", "kept the last good", spoilt(Flat, "estimate", fail_after_a_refit)),
    ("rolling", "horizon of 5", spoilt(Arch, "simulate", lambda paths, *_: paths[7])),
    ("consistent_fit", "moments", varied(lambda v, w: 1.01 * v)),
    ("consistent_fit", "loglik", spoilt(Arch, "estimate", lambda f, *_: replace(f, loglik=0.0))),
    (
        "derivatives",
        "variance in alpha",
        spoilt(Arch, "derivatives", lambda d, *_: (*d[:3], d[3] * [[1], [1.01]])),
    ),
    (
        "derivatives",
        "slope in z",
        spoilt(Normal, "derivatives", lambda d, *_: (d[0], 1.01 * d[1], d[2])),
    ),
    ("derivatives", "summed", spoilt(Normal, "likelihood", lambda d, *_: (d[0] + 1, *d[1:]))),
    ("simulation", "first day", spoilt(Arch, "simulate", lambda paths, *_: paths / 100)),
    (
        "simulation",
        "later shocks",
        spoilt(Arch, "simulate", lambda paths, *_: np.vstack([paths[0], paths[:0:-1]])),
    ),
    ("fit", "changes its names", spoilt(Arch, "describe", lambda *_: {str(noise()): 1.0})),
    ("daily_law", "not standard", altered(Arch, law_ahead=lambda *_: Shifted())),
    (
        "no_look_ahead_in_derived_columns",
        "later data",
        altered(Arch, derived_columns=lambda _, a: {"x": a.returns - a.returns.mean()}),
    ),
    ("no_look_ahead_through_any_asset", "later", with_signal(lambda v, r: v + np.nanvar(r[:, 5]))),
    ("each_assets_scale", "other assets", with_signal(lambda v, r: v + v[:, -1:])),
    ("order_of_assets", "reversing", with_signal(lambda v, r: v * np.arange(1, 9))),
    ("gaps", "holiday", with_signal(lambda v, r: v + 0 * r.cumsum(axis=0))),
    ("unit_variance", "variance is 1.02", spoilt(Normal, "ppf", lambda z, *_: 1.01 * z)),
    ("unit_variance", "mean is 0.01", spoilt(Normal, "ppf", lambda z, *_: z + 0.01)),
    ("cdf_inverts_ppf", "is not p", spoilt(Normal, "cdf", lambda p, *_: p**1.001)),
    ("cdf_inverts_ppf", "is not p", with_law("cdf", lambda p: 1 - p)),
    ("density", "integral", spoilt(Normal, "logpdf", lambda x, *_: x + 0.01)),
    ("tail_mean", "mean of ppf", spoilt(Normal, "tail_mean", lambda z, *_: 1.01 * z)),
    ("tail_mean", "mean of ppf", with_law("tail_mean", lambda z: 1.05 * z)),
    ("sampling", "do not follow", spoilt(Normal, "sample", lambda z, *_: 1.1 * z)),
    ("broadcasting", "many shapes", spoilt(Normal, "ppf", lambda z, p, shape: z + shape.ndim)),
    ("sums", "variance 10", altered(Normal, sum_of=lambda self, days, shape: Unsummed())),
    ("needs", "does not name", spoilt(Tick, "losses", lambda x, sample: x / sample.sigma)),
    ("needs", "only", altered(Count, needs=("ES",))),
    (
        "edge_cases",
        "no hits",
        spoilt(Count, "test", lambda o, *_: replace(o, statistic=1 / o.statistic)),
    ),
    ("edge_cases", "no hits", spoilt(Tick, "losses", lambda x, sample: x / sample.hits.sum())),
    ("edge_cases", "one candidate", spoilt(Wins, "compare", lambda c, x, *_: x[0, 1] and c)),
    ("size", "correct", spoilt(Count, "test", lambda o, *_: replace(o, p_value=o.p_value / 20))),
    ("power", "passes", spoilt(Count, "test", lambda o, *_: replace(o, p_value=0.5))),
    ("lower_is_better", "lower", spoilt(Tick, "losses", lambda x, _: -x)),
]


@pytest.mark.parametrize("sound", SOUND)
def test_the_methods_that_the_faults_are_put_into_pass(sound):
    for check in checks(sound):
        check()


@pytest.mark.parametrize(("name", "reason", "faulty"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_faulty_method_fails(name, reason, faulty):
    check = next(check for check in checks(faulty) if check.name == name)
    with pytest.raises((AssertionError, InputError), match=reason):
        check()


def test_every_check_has_a_fault_and_a_line_in_the_manual(pytestconfig):
    for rule in RULES:
        kinds = tuple(trial.subject for trial in rule.trials)
        assert any(name == rule.name and issubclass(cls, kinds) for name, _, cls in FAULTS), rule
    manual = (pytestconfig.rootpath / "docs/plugins.md").read_text(encoding="utf-8")
    listed = "".join(line.split("|")[1] for line in manual.splitlines() if line.startswith("| `"))
    assert [rule.name for rule in RULES if f"`{rule.name}`" not in listed] == []


def test_checks_follow_from_what_a_method_declares():
    def names(method):
        return {check.name for check in checks(method)}

    assert names(Flat) - names(altered(Flat, gives=())) == {"es_beyond_var"}
    assert names(Normal) - names(altered(Normal, broadcasts=False)) == {"broadcasting"}
    bare = altered(Arch, derivatives=LikelihoodModel.derivatives, simulate=LikelihoodModel.simulate)
    assert names(Arch) - names(bare) == {"derivatives", "simulation"}


def test_a_class_is_also_checked_at_the_far_end_of_its_grid():
    cls = altered(Weighted, grid={"weight": (0.5, 2.0, 1.0)})
    assert {c.subject for c in checks(cls)} == {"scorer tick", "scorer tick(weight=2.0)"}
    assert {c.subject for c in checks(cls(3.0))} == {"scorer tick", "scorer tick(weight=3.0)"}


def test_the_data_has_the_columns_that_a_method_needs_and_no_others():
    seen = set()

    def note(state, window, *_):
        seen.add(tuple(sorted(window.columns)))
        return state

    for check in checks(spoilt(Flat, "estimate", note, needs=("rv", "vix"))):
        if check.name in ("outputs", "rolling"):
            check()
    assert seen == {("bv", "rv", "vix")}


def test_the_kit_works_without_pytest():
    code = (
        "import sys; sys.modules['pytest'] = None; from core.testing import checks;"
        "[check() for check in checks('pinball')]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.fixture
def faulty_install(monkeypatch, tmp_path):
    class Plugin:
        @staticmethod
        @hookimpl
        def tailsweep_scorer():
            return spoilt(Tick, "losses", lambda x, _: -x)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TAILSWEEP_PLUGINS", "check,pinball,absent")
    _registry.registry.cache_clear()
    _registry.registry().add(Plugin, "tick", "tailsweep-tick", "1.0")
    yield
    _registry.registry.cache_clear()


def test_the_command_names_each_failure(faulty_install, capsys, tmp_path):
    assert main(["plugins", "check"]) == 1
    printed = capsys.readouterr().out
    assert "ok    scorer pinball" in printed
    assert "FAIL  scorer tick" in printed
    assert "lower_is_better: overall must be lower" in printed
    assert "loading: TAILSWEEP_PLUGINS names 'absent'" in printed
    assert not list(tmp_path.iterdir())


def test_the_command_takes_names_and_kinds(faulty_install, capsys):
    assert main(["plugins", "check", "pinball"]) == 0
    assert "tick" not in capsys.readouterr().out
    assert main(["plugins", "check", "scorer"]) == 1
    assert main(["plugins", "check", "pinbal"]) == 2
    assert "Did you mean pinball" in capsys.readouterr().err
    assert main(["plugins", "check", "scorer=pinball"]) == 2
