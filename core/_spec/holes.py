"""Fill the holes in an asset's columns, from earlier days alone."""

from collections.abc import Mapping

import numpy as np

from .base import Array

REALIZED = ("rv", "bv")


def filled(columns: Mapping[str, Array]) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """Give the columns as an `Asset` promises them, and the sentences that tell of their holes."""
    done: dict[str, Array] = {}
    said: dict[str, list[str]] = {}
    for name, values in columns.items():
        realized = name in REALIZED
        known = values > 0 if realized else ~np.isnan(values)
        if not known.any():
            continue
        last_known = np.maximum.accumulate(np.where(known, np.arange(len(values)), -1))
        done[name] = np.where(last_known >= 0, values[last_known], np.nan)
        lead = int(known.argmax())
        sentences = said.setdefault("rv" if realized else name, [])
        if holes := int((~known[lead:]).sum()):
            fault = f"'{name}' is missing, and its last"
            if realized:
                fault = f"the {name.upper()} is zero or missing, and the last positive"
            sentences.append(f"On {_days(holes)} {fault} value is used.")
        if lead and name == "rv":
            sentences.append(f"There is no RV for the first {_days(lead)}.")
    if "rv" not in done:
        done.pop("bv", None)
    elif "bv" in done and (early := np.isnan(done["bv"]) & ~np.isnan(done["rv"])).any():
        done["bv"] = np.where(early, done["rv"], done["bv"])
        said["rv"].append(f"RV stands in for BV on the {_days(early.sum())} before there is one.")
    return done, said


def _days(number: int | np.integer) -> str:
    return "1 day" if number == 1 else f"{number:,} days"
