"""The table that `check` returns, and the words and numbers in which it is shown."""

import math

import pandas as pd

from nlfk_fast.study.display import html_table

HEADINGS = {
    "hydrostatics": "Hydrostatics as drawn, about each body's cog",
    "agreement": "Force of a wave of unit amplitude, by the hull and by the BEM file",
    "equilibrium": "Equilibrium in still water, with no PTO",
    "periods": "Stiffness at rest with moorings, and undamped natural periods",
    "radiation": "Radiation",
}
_FINDINGS = {"fault": "Faults that stop the study from running", "serious": "Serious", "note": "Notes"}
_COLUMNS = {"topic", "subject", "quantity", "value", "bem_value", "unit", "level", "message"}


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.4g}"


def figure_lines(rows: pd.DataFrame) -> list[tuple[str, str, str, str, str]]:
    """Subject, quantity, the study's value, the BEM file's, and unit. Where both have values, a header is first."""
    lines = [(r.subject, r.quantity, _number(r.value), _number(r.bem_value), r.unit) for r in rows.itertuples()]
    return [("", "", "study", "BEM file", "")] * bool(rows.bem_value.notna().any()) + lines


class CheckTable(pd.DataFrame):
    """A DataFrame that a notebook shows as a report, findings first. Any selection from it is a plain one."""

    def _repr_html_(self) -> str | None:
        if set(self.columns) != _COLUMNS:
            return super()._repr_html_()
        parts = [] if self.level.isin(["serious", "fault"]).any() else ["<p>Nothing serious was found.</p>"]
        for level, heading in _FINDINGS.items():
            if messages := [[message] for message in self.message[self.level == level]]:
                parts += [f"<h4>{heading}</h4>", html_table(messages, "<")]
        for topic, rows in self[self.level == "figure"].groupby("topic", sort=False):
            parts += [f"<h4>{HEADINGS.get(topic, topic)}</h4>", html_table(figure_lines(rows), "<<>><")]
        return "".join(parts)
