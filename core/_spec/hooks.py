"""The hooks through which a plugin offers its methods.

Each is called once, with no arguments, when the plugins are loaded. It returns a class, a list of
classes, or None. Core makes an instance from the user's options whenever it needs one.
"""

from collections.abc import Sequence
from typing import TypeAlias, TypeVar

import pluggy

from .data import DataSource
from .dependence import Dependence
from .distribution import Distribution
from .driver import Driver
from .engine import Engine
from .evaluation import Backtest, Comparison, JointTest, Scorer
from .io import Backend, Command, Extension, Reporter
from .model import Model
from .quantile import Quantile
from .rules import Rules
from .sampler import Sampler
from .transform import Transform

API_VERSION = 3
"""A plugin module may set `TAILSWEEP_API` to the oldest version that it works with."""

hookspec = pluggy.HookspecMarker("tailsweep")
hookimpl = pluggy.HookimplMarker("tailsweep")

T = TypeVar("T")
Offered: TypeAlias = type[T] | Sequence[type[T]] | None


@hookspec
def tailsweep_model() -> Offered[Model]:
    """Offer volatility models, which a user chooses with `model=`.

    The rolling driver calls a model at each refit, for the mean and variance of the next days.
    """


@hookspec
def tailsweep_distribution() -> Offered[Distribution]:
    """Offer innovation distributions, which a user chooses with `distribution=`.

    A distribution is fitted with the model at each refit, to its standardised residuals.
    """


@hookspec
def tailsweep_quantile() -> Offered[Quantile]:
    """Offer quantile estimators, which a user chooses with `quantile=`.

    An estimator decides how VaR and ES follow from a model, from the data, or from other forecasts.
    """


@hookspec
def tailsweep_dependence() -> Offered[Dependence]:
    """Offer models of how a portfolio's members move together, chosen with `dependence=`.

    A dependence is estimated at each refit, after the model has been fitted to every member.
    """


@hookspec
def tailsweep_backtest() -> Offered[Backtest | JointTest | Comparison]:
    """Offer tests of one candidate's forecasts, at one level or at all, and comparisons of several.

    They are called once a period has been forecast. All run, unless `backtests=` lists some.
    """


@hookspec
def tailsweep_rules() -> Offered[Rules]:
    """Offer supervisors' ways of counting exceptions, which a user chooses with `rules=`.

    The chosen rules are applied to the finished result, before it is saved.
    """


@hookspec
def tailsweep_scorer() -> Offered[Scorer]:
    """Offer measures of forecasts. All are reported, and the one in `scorer=` ranks a sweep."""


@hookspec
def tailsweep_source() -> Offered[DataSource]:
    """Offer readers of `data.path`. The first that accepts it is used, or that in `data.source`."""


@hookspec
def tailsweep_transform() -> Offered[Transform]:
    """Offer steps that change what any source has read. Their options are `data.*` keys."""


@hookspec
def tailsweep_reporter() -> Offered[Reporter]:
    """Offer presentations of a finished result. All run, unless `reporters=` lists some."""


@hookspec
def tailsweep_command() -> Offered[Command]:
    """Offer commands. Each is a word of the command line, and a function of `core`."""


@hookspec
def tailsweep_extension() -> Offered[Extension]:
    """Offer additions to a finished result. Each is called after any command that gives one."""


@hookspec
def tailsweep_backend() -> Offered[Backend]:
    """Offer clusters, which a user chooses with `backend=`. A job connects when it has work."""


@hookspec
def tailsweep_engine() -> Offered[Engine | Sampler]:
    """Offer the engine that estimates and compiles, or the sampler that draws at random.

    An installation has one of each at most. To replace one, give your entry point its name, which
    is `engine` or `monte_carlo`.
    """


@hookspec
def tailsweep_driver() -> Offered[Driver]:
    """Offer the driver that rolls a portfolio or a panel, where core rolls only one series.

    An installation has one at most. To replace it, give your entry point the name `books`.
    """
