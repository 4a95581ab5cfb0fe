"""What was read, what went wrong, and how to repeat it."""

from importlib.metadata import PackageNotFoundError, version

from core import Result

from .blocks import Block, Code, Items, Section, Text
from .wording import counted

_MOST_LINES = 40


def cautions(result: Result) -> list[Block]:
    """For the conclusion, so that nobody signs without knowing of them."""
    found = (("failure", result.failures), ("warning", result.warnings))
    counts = [counted(len(lines), noun) for noun, lines in found if lines]
    return [Text(f"{' and '.join(counts)}; see the notes.", "Caution.")] if counts else []


def notes(result: Result) -> Section:
    blocks: list[Block] = []
    lists = {"Failures": result.failures, "Warnings and fallbacks": result.warnings}
    for lead, lines in (lists | {"Data and settings": result.notes}).items():
        rest = len(lines) - _MOST_LINES
        more = [f"… and {rest:,} more, in manifest.json."] if rest > 0 else []
        blocks += [Items(lead, [*lines[:_MOST_LINES], *more])] if lines else []
    if not any(lists.values()):
        blocks.append(Text("There was no warning and no failure."))
    return Section("Notes", blocks)


def reproduction(result: Result) -> Section:
    repeat = "python -m core -cn FOLDER/config.yaml"
    blocks: list[Block] = []
    if command := result.info.get("command_line"):
        blocks += [Text("This command made the result:"), Code(command)]
    if str(result.config.get("data", {}).get("path")).endswith(" in memory>"):
        text = "The data was passed from Python. With it saved as FILE, and this page in FOLDER:"
        blocks += [Text(text), Code(f"{repeat} data.path=FILE")]
    else:
        text = "The settings are saved beside this page. To repeat it, with this page in FOLDER:"
        blocks += [Text(text), Code(repeat)]
    assets = result.info.get("assets") or []
    if result.command == "sweep" and len(assets) == 1 and "overrides" in assets[0]:
        blocks += [
            Text("These settings choose the winner:"),
            Code(" ".join(assets[0]["overrides"])),
        ]
    facts = {
        "tailsweep": result.info.get("versions", {}).get("tailsweep") or _installed_version(),
        "Seed": result.config.get("seed"),
        "Data, SHA-256": result.info.get("data_hash"),
    }
    lines = [f"{name}: {value}" for name, value in facts.items() if value is not None]
    lines.append(f"Tables: {', '.join(f'{name}.csv' for name in sorted(result.tables))}")
    return Section("How to repeat it", [*blocks, Items("Record", lines)])


def _installed_version() -> str | None:
    try:
        return version("tailsweep")
    except PackageNotFoundError:
        return None
