"""Compiled code on disk, filed under the source that it was compiled from."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import FileLock

from core.plugin import Engine

_LONGEST_COMPILATION = 120
_CHECKSUM_BYTES = 32


class DiskCache:
    """The files of one function. A file that is missing, damaged or out of date is not read."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.source = Path(function.__code__.co_filename)
        self._name = f"{self.source.stem}.{function.__name__}-{function.__code__.co_firstlineno}"

    def read(self, variant: bytes) -> bytes | None:
        """Give the code that was written for this variant, such as a signature on a processor."""
        if (name := self._file_name(variant)) is None:
            return None
        for folder in self._folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                # Damaged machine code would be run, and would end the process.
                if _checksum(content[_CHECKSUM_BYTES:]) == content[:_CHECKSUM_BYTES]:
                    return content[_CHECKSUM_BYTES:]
        return None

    def write(self, variant: bytes, code: bytes) -> None:
        """Keep the code in the first folder that takes it, and delete that of older source."""
        if (name := self._file_name(variant)) is None:
            return
        for folder in self._folders():
            scratch = folder / f"{self._name}.{uuid4().hex[:12]}.part"
            with suppress(OSError):
                try:
                    folder.mkdir(parents=True, exist_ok=True)
                    scratch.write_bytes(_checksum(code) + code)
                    scratch.replace(folder / name)
                finally:
                    scratch.unlink(missing_ok=True)
                for file in folder.glob(f"{self.source.stem}.*.code"):
                    if file.name.split(".")[-3] != name.split(".")[-3]:
                        file.unlink(missing_ok=True)
                return

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait while another process compiles the function, so that it is compiled only once."""
        with ExitStack() as held:
            for folder in self._folders() if self.source.is_file() else ():
                try:
                    lock = FileLock(folder / f"{self._name}.lock", is_singleton=True)
                    held.enter_context(lock.acquire(timeout=_LONGEST_COMPILATION))
                except TimeoutError:
                    pass
                except (OSError, NotImplementedError):
                    continue
                break
            yield

    def leave_mark(self) -> tuple[Path, bool] | None:
        """Give the first folder that can be written to, and whether this source is new to it."""
        for folder in self._folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                try:
                    (folder / f"{Engine.source_digest(self.source)}.mark").touch(exist_ok=False)
                except FileExistsError:
                    return folder, False
                return folder, True
        return None

    def _file_name(self, variant: bytes) -> str | None:
        """Give None if the function has no file, or if its package was edited while Python ran.

        Any constant or helper in the package may be compiled in, and so may the engine's own.
        """
        own, engine = Engine.source_digest(self.source), Engine.source_digest(Path(__file__))
        if own is None or engine is None:
            return None
        source = _checksum(f"{own}{engine}".encode()).hex()
        return f"{self._name}.{source[:16]}.{_checksum(variant).hex()[:16]}.code"

    def _folders(self) -> Iterator[Path]:
        """Give the places to try, best first. The later ones serve a read-only installation."""
        own = _checksum(os.fsencode(self.source.resolve().parent)).hex()[:16]
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            yield Path(chosen, own)
            return
        yield self.source.parent / "__pycache__"
        users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
        if (home := Path(os.path.expanduser(users))).is_absolute():
            yield home / "tailsweep" / own
        if temporary := private_temporary_folder():
            yield temporary / own


def private_temporary_folder() -> Path | None:
    # The cache holds code, so a folder that another user made or can write to will not do.
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"tailsweep-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()
