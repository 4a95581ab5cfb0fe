"""The entry point: whatever goes wrong becomes one message and an exit status."""

import atexit
import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from importlib.metadata import version

from .._errors import FitError, InputError
from .._runtime.inside import collect_garbage_seldom

RESUME = "What was finished is kept: the same command with the same out resumes."


def main(arguments: Sequence[str] | None = None) -> int:
    # Work is spread over processes, where threads would only compete.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    _write_any_name()
    if arguments is None:
        collect_garbage_seldom()
        # Or else Python would search all that was imported for garbage on its way out.
        atexit.register(gc.freeze)
    try:
        return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except InputError as error:
        return _say(str(error), 2)
    except FitError as error:
        return _say(str(error), 1)
    except KeyboardInterrupt:
        return _say(f"Interrupted. {RESUME}", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _say(f"{error}. {RESUME}", 1)


def _write_any_name() -> None:
    """Write redirected output as UTF-8, where Windows would use a code page of few letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def _say(message: str, status: int) -> int:
    if os.environ.get("HYDRA_FULL_ERROR") == "1":
        traceback.print_exc()
    print(f"error: {message}", file=sys.stderr)
    return status


def _dispatch(arguments: list[str]) -> int:
    from .._registry import registry
    from .._spec.spelling import pasteable, unescaped
    from . import listing
    from .arguments import parse, warn

    arguments = [unescaped(argument) for argument in arguments]
    invocation = parse(arguments)
    flags = invocation.flags
    if "--help" in flags:
        print(listing.help_text(invocation.folders))
    elif "--version" in flags:
        print(f"tailsweep {version('tailsweep')}")
    elif invocation.command == "plugins":
        if invocation.overrides:
            warn(f"plugins takes no settings: {pasteable(*invocation.overrides)} had no effect.")
        # It takes no settings, so it need not wait for Hydra.
        registry().entry("command", "plugins").method().execute({}, invocation.words)
    elif flags.keys() & {"--hydra-help", "--shell-completion"}:
        from .completion import hydra_help, shell_completion

        (hydra_help if "--hydra-help" in flags else shell_completion)(invocation)
    else:
        from .application import start

        return start(invocation, pasteable("python", "-m", "core", *arguments))
    return 0
