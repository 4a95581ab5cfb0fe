"""Forecast one series with candidates that share their fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from .._spec.base import Array
from .._spec.data import Asset
from .._spec.quantile import HALT_DAYS, DirectQuantile, halted
from .._spec.services import service
from .candidate import Candidate
from .direct import walk_direct
from .forecasts import Forecasts, Request
from .history import History, spans
from .refit import Refit
from .refits import Refits
from .track import Track

HALTS = f"Runs of {HALT_DAYS} or more zero returns, and the day after each, are left out of z."
# Each stage runs for this many refits in a row, which keeps its code in the processor's caches.
REFITS_AT_ONCE = 32


@dataclass(frozen=True)
class Rolling:
    """Candidates that share a model's fits, and the period that they are to forecast.

    Its methods cut every window, so a `Driver` that uses them cannot look ahead by accident.
    """

    candidates: Sequence[Candidate]
    """They have the same model, distribution, window and refit. All or none have a dependence."""
    request: Request
    """The period, with the levels and the horizon."""

    def forecast(self, series: Asset, outcomes: Array | None = None) -> list[Forecasts]:
        """Forecast one series with each candidate, in the model units of that series.

        Args:
            series: The series to model.
            outcomes: What followed each origin, in those units, if it is not what the series did.
                They serve only for the PITs.
        """
        history = History.of(series, self.candidates[0])
        walk = self._aggregated if self.candidates[0].horizon_method == "aggregate" else self._walk
        own = history.total(spans(history.returns, self.request))
        return walk(history, own if outcomes is None else outcomes)

    def refits(self, series: Asset) -> Iterator[Refit]:
        """Fit the candidates' model to one `series`, and give the days of each estimation in turn.

        Raises:
            FitError: After the last, if the model could not be fitted on any window.
        """
        return self._refits(History.of(series, self.candidates[0]))

    def track(self, candidate: Candidate, outcomes: Array) -> Track:
        """Begin one `candidate`'s forecasts, from the caller's own moments, of these `outcomes`.

        There is one for each origin, in model units. It is NaN if it is not known yet.
        """
        return Track(candidate, outcomes, self.request)

    def path_weights(self) -> Array:
        """Give the probability of each simulated path. Paths are drawn more often from the tail."""
        return service("sampler").weights(self.request)

    def _refits(self, history: History) -> Iterator[Refit]:
        model = self.candidates[0].model
        assert model is not None
        # Candidates with no distribution may share the fits of one with the normal law.
        distribution = next(filter(None, (c.distribution for c in self.candidates)), None)
        return iter(Refits(model, distribution, history, self.request))

    def _walk(self, history: History, outcomes: Array) -> list[Forecasts]:
        request = self.request
        if isinstance(estimator := self.candidates[0].quantile, DirectQuantile):
            return [walk_direct(estimator, history, request, outcomes)]
        tracks = [self.track(c, outcomes) for c in self.candidates]
        refits = self._refits(history)
        while batch := list(islice(refits, REFITS_AT_ONCE)):
            for track in tracks:
                for refit in batch:
                    track.add(refit)
        first, _, _ = next(history.blocks(request.start, request.stop))
        has_halts = halted(history.returns[first : request.stop - 1]) is not None
        found = [track.finish() for track in tracks]
        for candidate, track, forecasts in zip(self.candidates, tracks, found, strict=True):
            if has_halts and "distribution" not in candidate.quantile.uses:
                forecasts.note(HALTS)
            if request.errors:
                track.add_error(refit, refit.volatility_error())
        return found

    def _aggregated(self, history: History, outcomes: Array) -> list[Forecasts]:
        """Each origin needs returns that end on its eve, so there is a series for each phase."""
        request, days = self.request, self.request.horizon
        results = [Forecasts.blank(request) for _ in self.candidates]
        for phase in range(min(days, request.days)):
            coarse, start = history.aggregated(request.start + phase, days)
            stop = start + len(range(phase, request.days, days))
            part = replace(self, request=replace(request, start=start, stop=stop, horizon=1))
            for whole, found in zip(
                results, part._walk(coarse, outcomes[phase::days]), strict=True
            ):
                for name in ("var", "es", "sigma", "pit", "status"):
                    getattr(whole, name)[phase::days] = getattr(found, name)
                whole.take_error(found)
                if phase == 0 and found.parameters:
                    origins = request.start + (found.parameters["origin"] - start) * days
                    whole.parameters = found.parameters | {"origin": origins}
        return results
