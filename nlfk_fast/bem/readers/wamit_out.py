"""The tables in WAMIT's formatted output, the `.out` file."""

import re

import numpy as np

from nlfk_fast.bem.readers.text import Text, leading_numbers
from nlfk_fast.bem.readers.wamit_setup import Setup
from nlfk_fast.bem.readers.wamit_tables import (
    ForceTable,
    Radiation,
    check_last_block,
    force_table,
    is_mode,
    polar,
    radiation_table,
)

_SOLVED = re.compile(r"\s*(-?\d+\.\d+)\s+\d\d:\d\d:\d\d")
_TITLE = re.compile(r"\s*[A-Z][-A-Z]{3,}\b")


def read_tables(text: Text, setup: Setup) -> tuple[Radiation, ForceTable | None]:
    """Radiation, and the exciting force: from the diffraction potential if it is there, or else Haskind's."""
    rows: dict[str, list[list[float]]] = {
        "ADDED-MASS": [],
        "DIFFRACTION EXCITING": [],
        "HASKIND EXCITING": [],
    }
    periods: list[float] = []
    solved, table, heading = 0, None, None
    for index, line in enumerate(text.lines):
        if "Wave period" in line:
            # Second-order results, headed by pairs of periods, follow all those of first order.
            if "periods" in line:
                break
            periods.append(_period(text, index))
            table = None
        elif not periods:
            solved += bool((listing := _SOLVED.match(line)) and float(listing[1]) > 0)
        elif "Wave Heading" in line:
            heading = text.labelled(index, "Heading", 1)[0]
        elif _TITLE.match(line):
            table, heading = next((name for name in rows if line.lstrip().startswith(name)), None), None
        elif table and "*" * 20 not in line and (values := leading_numbers(line)):
            rows[table].append(_row(text, index, values, periods[-1], heading, table == "ADDED-MASS"))

    if not rows["ADDED-MASS"]:
        raise text.error(
            len(text.lines),
            "the file ends without any added mass",
            "copy it again if it is truncated, or run WAMIT with IOPTN(1) = 1",
        )
    if sum(period > 0 for period in periods) < solved:
        raise text.unexpected(len(text.lines), f"all {solved} periods that its header lists")
    text.check_end()
    for found in filter(None, rows.values()):
        check_last_block(text, np.array([row[0] for row in found]))
        if periods[-1] > 0 and found[-1][0] != periods[-1]:
            raise text.unexpected(len(text.lines), "the tables of its last period")
    radiation = radiation_table(text, np.array(rows["ADDED-MASS"]), setup)
    forces = np.array(rows["DIFFRACTION EXCITING"] or rows["HASKIND EXCITING"])
    if rows["HASKIND EXCITING"]:
        used = "the diffraction potential, and not" if rows["DIFFRACTION EXCITING"] else "nothing but"
        setup.remarks.append(f"The wave force in {text.path.name} is taken from {used} Haskind's relation.")
    return radiation, force_table(text, forces, polar(forces[:, 3], forces[:, 4]), setup) if len(forces) else None


def _period(text: Text, index: int) -> float:
    """The period, with the numeric files' marks: -1 for an infinite one, 0 for zero."""
    word = text.lines[index].partition("=")[2].split()[:1]
    if word in (["infinite"], ["zero"]):
        return -1.0 if word == ["infinite"] else 0.0
    return text.positive(index, text.labelled(index, "=", 1)[0], "wave period")


def _row(
    text: Text, index: int, values: list[float], period: float, heading: float | None, radiation: bool
) -> list[float]:
    if radiation:
        if len(values) != 3 + (period > 0) or not all(map(is_mode, values[:2])):
            raise text.unexpected(index, "two mode numbers, added mass and damping")
        return [period, *values, 0.0][:5]
    if len(values) != 3 or heading is None or not is_mode(values[0]):
        raise text.unexpected(index, "a mode number, modulus and phase under a wave heading")
    return [period, heading, *values]
