"""CPU time of whole commands against release 0.2, workers and report included.

    python benchmarks/whole_commands.py [har] [plain] [cold] [first] [--release PYTHON] [--rounds 2]

`--release` is the interpreter of an installed checkout of commit 2d132a1. Without it, that commit
is built from this repository into a temporary folder, and runs on the libraries installed here. The
two versions take turns, each time with an empty result folder. `cold` is `har` with an empty
compile cache, and `first` times the compilation alone.
"""

import argparse
import ctypes
import io
import os
import resource
import subprocess
import sys
import sysconfig
import tarfile
import venv
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "2d132a1"
HAR = "+model=har", "sweep"
LITTLE_ELSE = "refit=null", "reporters=[]", "backtests=[]"
_PR_SET_CHILD_SUBREAPER = 36


def built_release(folder: Path) -> str:
    """An environment with the release itself, and this one's libraries behind it."""
    root = Path(__file__).resolve().parents[1]
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=root)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "source", filter="data")
    venv.create(folder / "venv")
    base = {"base": str(folder / "venv"), "platbase": str(folder / "venv")}
    packages = Path(sysconfig.get_path("purelib", "venv", base))
    install = ["install", "-q", "--no-deps", "--target", str(packages), str(folder / "source")]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    # The libraries are linked one by one, to leave out today's tailsweep and its entry points.
    for library in (Path(path) for path in sys.path if path.endswith("site-packages")):
        for entry in library.iterdir():
            if "tailsweep" not in entry.name and entry.suffix != ".pth":
                with suppress(FileExistsError):
                    (packages / entry.name).symlink_to(entry)
    return str(Path(sysconfig.get_path("scripts", "venv", base), "python"))


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(python: str, words: tuple[str, ...], **variables: str) -> float:
    """The CPU seconds of a command and all its processes."""
    with TemporaryDirectory() as folder:
        before = children_seconds()
        done = subprocess.run(
            [python, "-m", "core", *words, "out=out"],
            cwd=folder,
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(f"{python} -m core {' '.join(words)} failed:\n{done.stderr}")
        with suppress(ChildProcessError):
            while os.wait():
                pass
        return children_seconds() - before


def row(work: str, turns: list[list[float]], target: str) -> str:
    before, after = (sum(side) / len(turns) for side in zip(*turns, strict=True))
    spread = sorted(old / new for old, new in turns)
    ratios = f"{before / after:.2f} | {spread[0]:.2f} to {spread[-1]:.2f}"
    return f"| {work} | {before:.1f} | {after:.1f} | {ratios} | {target} |"


def cold(python: str, words: tuple[str, ...]) -> float:
    with TemporaryDirectory() as cache:
        return measure(python, words, NUMBA_CACHE_DIR=cache)


def compilation(python: str, words: tuple[str, ...]) -> float:
    """What a first command costs beyond a second one."""
    with TemporaryDirectory() as cache:
        first, second = (measure(python, words, NUMBA_CACHE_DIR=cache) for _ in range(2))
    return first - second


PARTS = {
    "har": ("`+model=har sweep`", measure, HAR, "1.3"),
    "plain": ("`sweep`", measure, ("sweep",), ""),
    "cold": ("`+model=har sweep` with an empty cache", cold, HAR, "1.4"),
    "first": ("compiling for a first `sweep`", compilation, ("sweep", *LITTLE_ELSE), "1.6"),
}


def compare(part: str, release: str, rounds: int) -> str:
    work, timed, words, target = PARTS[part]
    pythons = release, sys.executable
    for python in pythons:
        # This leaves Python's bytecode for every part, and compiled code for the warm ones.
        measure(python, (*words, "refit=null") if timed is measure else ("run", *LITTLE_ELSE))
    return row(work, [[timed(python, words) for python in pythons] for _ in range(rounds)], target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help="har, plain, cold or first (default: all)")
    parser.add_argument("--release", help="the Python of an installed checkout of the release")
    parser.add_argument("--rounds", type=int, default=1, help="turns that each version takes")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if sys.platform == "linux":
        # Workers that outlive their command then become children of this process, and count.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    with TemporaryDirectory() as folder:
        release = os.path.abspath(options.release or built_release(Path(folder)))
        print("| work | release, s | now, s | times less | in single turns | target |")
        print("|---|--:|--:|--:|--:|--:|")
        for part in options.parts or PARTS:
            print(compare(part, release, options.rounds), flush=True)


if __name__ == "__main__":
    main()
