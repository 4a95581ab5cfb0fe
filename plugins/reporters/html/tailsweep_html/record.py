"""What was read, what went wrong, and how to repeat it."""

from importlib.metadata import PackageNotFoundError, version

from core import Result
from core.plugin import View, pasteable

from .blocks import Block, Code, Items, Section, Text
from .spelling import counted

_MOST_LINES = 40


def cautions(result: Result) -> list[Block]:
    """Count the failures and warnings in the conclusion, so that nobody signs unaware of them."""
    found = (("failure", result.failures), ("warning", result.warnings))
    counts = [counted(len(lines), noun) for noun, lines in found if lines]
    return [Text(f"{' and '.join(counts)}; see the notes.", "Caution.")] if counts else []


def problems(result: Result) -> list[Block]:
    return _listed("Failures", result.failures) + _listed("Warnings and fallbacks", result.warnings)


def _listed(lead: str, lines: list[str]) -> list[Block]:
    rest = len(lines) - _MOST_LINES
    more = [f"… and {rest:,} more, in manifest.json."] if rest > 0 else []
    return [Items(lead, [*lines[:_MOST_LINES], *more])] if lines else []


def notes(result: Result) -> Section:
    blocks = problems(result) + _listed("Data and settings", result.notes)
    if not problems(result):
        blocks.append(Text("There was no warning and no failure."))
    return Section("Notes", blocks)


def _from_folder(view: View, config: str) -> str:
    """Give the command that runs a config which lies beside the page."""
    return f"python -m core -cn FOLDER/{config}" + ("" if view.data_was_kept else " data.path=FILE")


def repeat(view: View) -> list[Block]:
    """Give the lines of the conclusion that say how to repeat the job."""
    result = view.result
    if result.command == "update":
        return []
    if "recommendation" in result.tables:
        text = "With this page in FOLDER, this gives the recommended forecast from the latest data:"
        command = _from_folder(view, "recommended.yaml") + " forecast"
    else:
        text, command = "With this page in FOLDER:", _from_folder(view, "config.yaml")
    if result.command == "forecast":
        return [Text(text, "To backtest this method."), Code(f"{command} run")]
    return [Text(text, "To repeat it."), Code(command)]


def reproduction(view: View) -> Section:
    result = view.result
    blocks: list[Block] = []
    if command := result.info.get("command_line"):
        blocks += [Text("This command made the result:"), Code(command)]
    again = _from_folder(view, "config.yaml")
    if not view.data_was_kept:
        text = "The data was passed from Python. With it saved as FILE, and this page in FOLDER:"
    else:
        text = "The settings are saved beside this page. To repeat it, with this page in FOLDER:"
    if result.command == "update":
        text = "The settings and the tables are in FOLDER/latest. This gives the next day's report:"
        again = "python -m core update FOLDER" + ("" if view.data_was_kept else " FILE")
    blocks += [Text(text), Code(again)]
    if view.says("book") and result.command in ("sweep", "forecast"):
        blocks += repeat(view)
    if result.command == "sweep" and "overrides" in view.facts:
        blocks += [
            Text("These settings choose the top-ranked model:"),
            Code(pasteable(*view.facts["overrides"])),
        ]
    facts = {
        "tailsweep": result.info.get("versions", {}).get("tailsweep") or _installed_version(),
        "Seed": result.config.get("seed"),
        "Data, SHA-256": result.info.get("data_hash"),
    }
    lines = [f"{name}: {value}" for name, value in facts.items() if value is not None]
    lines += view.says("main tables").splitlines()
    lines.append(f"All tables: {', '.join(f'{name}.csv' for name in sorted(result.tables))}")
    return Section("How to repeat it", [*blocks, Items("Record", lines)])


def _installed_version() -> str | None:
    try:
        return version("tailsweep")
    except PackageNotFoundError:
        return None
