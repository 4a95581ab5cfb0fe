"""A candidate: the methods and the settings that together make forecasts."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from .._spec.base import Method
from .._spec.dependence import Dependence
from .._spec.distribution import Distribution
from .._spec.gaussian import is_gaussian
from .._spec.model import Model
from .._spec.options import plain, spelled
from .._spec.quantile import Quantile

METHOD_KEYS = ("model", "distribution", "quantile", "dependence")
CANDIDATE_KEYS = (*METHOD_KEYS, "window", "refit", "horizon_method")


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way to forecast. Its fields have the meaning of the keys with the same names.

    A part that cannot affect its forecasts is None, so that duplicates have one `key`.
    """

    model: Model | None
    distribution: Distribution | None
    quantile: Quantile
    dependence: Dependence | None
    window: int | None
    refit: int | None
    horizon_method: str | None
    horizon: int
    components: tuple["Candidate", ...] = ()
    """The candidates whose forecasts a combined quantile estimator builds on."""

    def settings(self) -> dict[str, Any]:
        """Give the settings that choose it, with its methods as instances."""
        values = {key: getattr(self, key) for key in CANDIDATE_KEYS}
        return {k: v for k, v in values.items() if v is not None or k in ("window", "refit")}

    @cached_property
    def key(self) -> str:
        """Give a text that is equal among candidates with equal settings."""
        return json.dumps(plain(self.settings()), sort_keys=True)

    @property
    def family(self) -> str:
        """Name its model, or else its estimator, with any dependence."""
        name = (self.model or self.quantile).name
        return f"{name} with {self.dependence.name}" if self.dependence else name

    @cached_property
    def label(self) -> str:
        """Name it in full, as tables and messages do."""
        words = [" / ".join(map(_label, own_methods(self)))]
        words.append("expanding" if self.window is None else f"window {self.window}")
        if self.refit != 1:
            words.append("fitted once" if self.refit is None else f"refit {self.refit}")
        return ", ".join([*words, *filter(None, [self.horizon_method])])

    def methods(self) -> Iterator[Method]:
        """Give its own methods, and then those of its components."""
        yield from own_methods(self)
        for component in self.components:
            yield from component.methods()

    @cached_property
    def columns(self) -> set[str]:
        """Name the columns of the data that it needs."""
        return {column for method in self.methods() for column in method.needs}


def own_methods(candidate: Candidate) -> list[Method]:
    return [method for key in METHOD_KEYS if (method := getattr(candidate, key)) is not None]


def fit_key(candidate: Candidate) -> str:
    """Give a text that is equal among candidates which can share every estimation of a model."""
    c = candidate
    if c.model is None or (c.components and c.dependence):
        return c.key
    # A model with no distribution is fitted with the normal law.
    distribution = None if is_gaussian(c.distribution) and not c.dependence else c.distribution
    shared = c.window, c.refit, c.horizon_method == "aggregate", c.dependence is None
    return json.dumps(plain([c.model, distribution, *shared]), sort_keys=True)


def simulates(candidate: Candidate) -> bool:
    return candidate.horizon_method == "simulate" or any(map(simulates, candidate.components))


def changed_options(method: Method) -> dict[str, Any]:
    values = ((field, getattr(method, field.name)) for field in fields(method))
    return {field.name: value for field, value in values if value != field.default}


def _label(method: Method) -> str:
    options = [f"{name}={spelled(plain(v))}" for name, v in changed_options(method).items()]
    return f"{method.name}({', '.join(options)})" if options else method.name
