"""Open whatever the user gave, by its contents and not its extension."""

import gzip
import importlib.util
import io
import os
import re
import zipfile
import zlib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from core.plugin import InputError, pasteable

from .. import Table
from ..wording import listed
from . import limits
from .blocks import first_table
from .grid import Grid
from .libraries import require
from .objects import read_object
from .text import read_text

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_grid(data: Any, options: Table, key: str = "data.path") -> Grid:
    if data is None:
        grid = _read_file(_sp500(), "S&P 500 (arch.data)", options, key)
        grid.title = "S&P 500"
    elif isinstance(data, str | os.PathLike):
        path = Path(os.path.expanduser(data))
        grid = _read_file(path, path.name, options, key)
        grid.title = grid.title or Path(path.name.removesuffix(".gz")).stem
    else:
        grid = read_object(data)
    grid.decimal = options.decimal
    return first_table(grid)


def _sp500() -> Path:
    # Importing arch takes seconds.
    spec = importlib.util.find_spec("arch")
    if spec is None or spec.origin is None:
        raise InputError(
            "The example data comes with arch, which is not installed. Name a file of your own "
            "with data.path, or: pip install arch"
        )
    return Path(spec.origin).parent / "data" / "sp500" / "sp500.csv.gz"


def _read_file(path: Path, label: str, options: Table, key: str) -> Grid:
    raw = contents(path, label, key)
    if (grid := read_binary(raw, label)) is not None:
        return grid
    if is_workbook(raw, label):
        from .workbook import read_workbook

        return read_workbook(raw, label, options)
    return read_text(raw, label, options)


def contents(path: Path, label: str, key: str) -> bytes:
    """Give a file's bytes, unpacked if it is compressed."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Set {key} to a file.")
        limits.check_bytes(path.stat().st_size, label)
        raw = path.read_bytes()
    except FileNotFoundError:
        raise _missing(path, key) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check {key}.") from None
    try:
        return _unpacked(raw, label)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{label} cannot be unpacked ({error}). Save or fetch it again.") from None


def is_workbook(raw: bytes, label: str) -> bool:
    """Tell whether it is one. If it is, and cannot be read here, raise."""
    if found := raw.startswith(_WORKBOOK):
        require("python_calamine", f"Reading the workbook {label}")
    return found


def read_binary(raw: bytes, label: str) -> Grid | None:
    """Read Parquet, Feather or Stata, and give None for any other format."""
    for name, (opening, read) in _BINARY_FORMATS.items():
        if re.match(opening, raw):
            try:
                frame = read(raw, label)
            except InputError:
                raise
            except Exception as error:
                # A damaged file can make these libraries raise almost anything.
                raise InputError(f"{label} is not valid {name} ({error}). Save it again.") from None
            return read_object(frame, label)
    return None


def _missing(path: Path, key: str) -> InputError:
    if path.parts[0] in ("http:", "https:", "ftp:", "s3:"):
        return InputError(f"{key} must be a local file. Download it first.")
    readable = path.parent.is_dir() and os.access(path.parent, os.R_OK)
    nearest = get_close_matches(path.name, os.listdir(path.parent) if readable else [], n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest else ""
    return InputError(
        f"There is no file {path.absolute()}. {hint}Check {key}; quote a path that has spaces, "
        f"commas or = like this: {pasteable({key: 'my data, 2024.csv'})}."
    )


def _unpacked(raw: bytes, label: str) -> bytes:
    if raw.startswith(b"\x1f\x8b"):
        unpacked = io.BytesIO()
        with gzip.open(io.BytesIO(raw)) as stream:
            while block := stream.read(1 << 24):
                limits.check_bytes(unpacked.tell() + len(block), label)
                unpacked.write(block)
        return unpacked.getvalue()
    if raw.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            limits.check_bytes(sum(item.file_size for item in archive.infolist()), label)
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                return raw
            if len(names) != 1:
                raise InputError(f"{label} holds {listed(names)}. Unpack the file that you want.")
            return archive.read(names[0])
    return raw


def _read_parquet(raw: bytes, label: str) -> Any:
    require("pyarrow", f"Reading the Parquet file {label}")
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
    shape = file.metadata
    limits.check_shape(shape.num_rows, shape.num_columns, label)
    limits.check_bytes(8 * shape.num_rows * shape.num_columns, label)
    return file.read().to_pandas()


def _read_feather(raw: bytes, label: str) -> Any:
    require("pyarrow", f"Reading the Feather file {label}")
    return pd.read_feather(io.BytesIO(raw))


def _read_stata(raw: bytes, label: str) -> Any:
    return pd.read_stata(io.BytesIO(raw))


# By the bytes that a file opens with. Before version 13, Stata's are a version and a byte order.
_BINARY_FORMATS = {
    "Parquet": (rb"PAR1", _read_parquet),
    "Feather": (rb"ARROW1|FEA1", _read_feather),
    "Stata": (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", _read_stata),
}
