"""Run the tutorial and the scripts in examples/, and put their output and figures in the manual.

The tutorial's picture of the report needs `chromium`.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

import core

DOCS = Path(__file__).resolve().parent
PICTURES = DOCS / "pictures"
SCRIPTS = sorted(DOCS.parent.glob("examples/*.py"))
ORIGIN = """\
<!-- Written by `make pictures` from the script. Edit that, not this page. -->

This page is the script [`examples/{name}`](../../examples/{name}), with its output. Jupytext
opens it as a notebook."""


def cells(script: Path) -> Iterator[tuple[bool, str]]:
    """Whether each cell is prose, and its text."""
    for cell in re.split(r"^# %%", script.read_text("utf-8"), flags=re.M)[1:]:
        marker, text = cell.split("\n", 1)
        is_prose = "[markdown]" in marker
        yield is_prose, (re.sub(r"^# ?", "", text, flags=re.M) if is_prose else text).strip()


def page(script: Path, pictures: Path) -> str:
    """Run the script cell by cell, and save its figures in `pictures`."""
    plt.close("all")
    plt.switch_backend("agg")
    namespace: dict[str, Any] = {"__name__": "__main__"}
    parts, count = [], 0
    for is_prose, text in cells(script):
        if is_prose:
            parts.append(text)
            continue
        parts.append(f"```python\n{text}\n```")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(text.removesuffix("plt.show()"), namespace)
        if printed.getvalue():
            parts.append(text_block(printed.getvalue()))
        for number in plt.get_fignums():
            count += 1
            name = f"{script.stem}_{count}.png"
            save_figure(plt.figure(number), pictures / name)
            parts.append(f"![The figure that this code draws](../pictures/{name})")
        plt.close("all")
    title, body = "\n\n".join(parts).split("\n\n", 1)
    return f"{title}\n\n{ORIGIN.format(name=script.name)}\n\n{body}\n"


def tutorial(text: str) -> str:
    """Run its commands in the current folder, and renew each text block that follows one."""

    def renewed(step: re.Match[str]) -> str:
        _, *words = shlex.split(step["command"])
        if words[0] == "-m":
            words.append("progress=false")
        printed = subprocess.check_output([sys.executable, *words], encoding="utf-8")
        return f"{step['block']}\n\n{text_block(printed)}" if step["output"] else step["block"]

    steps = r"(?P<block>```console\n\$ (?P<command>.*)\n```)(?P<output>\n\n```text\n[^`]*```)?"
    text = re.sub(steps, renewed, text)
    save_figure(core.load("riskmetrics").plot(), PICTURES / "tutorial_rejected.png")
    save_figure(core.load("risk").plot("recommended_var_0.01"), PICTURES / "tutorial_passed.png")
    save_screenshot(Path("risk/original_report.html"), PICTURES / "tutorial_report.png")
    return text


def text_block(printed: str) -> str:
    return "\n".join(["```text", *map(str.rstrip, printed.strip("\n").splitlines()), "```"])


def save_figure(figure: Any, path: Path) -> None:
    figure.savefig(path, dpi=110)
    shrink(path)


def save_screenshot(report: Path, path: Path) -> None:
    browser = shutil.which("chromium") or sys.exit("The picture of the report needs chromium.")
    flags = ["--headless", "--disable-gpu", "--hide-scrollbars", "--window-size=1000,1000"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--disable-quic", "--no-first-run", f"--user-data-dir={Path.cwd() / 'browser'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, f"--screenshot={path}", report.resolve().as_uri()]
    subprocess.run(command, check=True, capture_output=True)
    shrink(path)


def shrink(path: Path) -> None:
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path)


def main(names: list[str]) -> None:
    """Renew the pages with these names, such as "tutorial" or "book"; with none, all."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for script in SCRIPTS:
            if not names or script.stem in names:
                target = DOCS / "examples" / f"{script.stem}.md"
                target.write_text(page(script, PICTURES), "utf-8")
        if not names or "tutorial" in names:
            target = DOCS / "tutorial.md"
            target.write_text(tutorial(target.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
