"""The notes, warnings and failures of one job."""

from .._results.result import Result
from .._spec import faults
from .._spec.base import Method
from .._spec.data import Asset


class Messages:
    """What a job tells its user. Each text goes into the result once, however often it is given.

    Attributes:
        several: Whether there are several assets, so that a message about one must name it.
    """

    def __init__(self, result: Result) -> None:
        self._result, self.several = result, False

    def note(self, text: str) -> None:
        """Add a `text` about the data or the settings that calls for no action."""
        self._add(self._result.notes, text, None)

    def warn(self, text: str, about: Asset | str | None = None) -> None:
        """Add a `text` that a reader should act on, `about` one asset or its name if given."""
        self._add(self._result.warnings, text, about)

    def fail(self, text: str, about: Asset | str | None = None) -> None:
        """Add a `text` on work that could not be done, `about` one asset or its name if given."""
        self._add(self._result.failures, text, about)

    def fault(self, method: Method, error: Exception) -> str:
        """Add the failure of a `method` whose code raised an `error`, and give its text."""
        self.fail(text := f"{method.kind} {method.name} failed: {faults.record(error)}")
        return text

    def _add(self, texts: list[str], text: str, about: Asset | str | None) -> None:
        if about is not None and self.several:
            text = f"{getattr(about, 'name', about)}: {text}"
        if text not in texts:
            texts.append(text)
