"""What a command says when it ends."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from nlfk_fast.outcomes import Status
from nlfk_fast.results.outputs import Output

if TYPE_CHECKING:
    from nlfk_fast.scheduler.running import Report


def _lines(rows: Mapping[str, str]) -> str:
    return "\n".join(f"{label:<15}{text}" for label, text in rows.items() if text)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.4g}"


def _rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _values(row: Mapping[str, Any], names: list[str], units: Mapping[str, str]) -> str:
    shown = {name: _figure(row[name]) if isinstance(row[name], float) else row[name] for name in names}
    return ", ".join(
        f"{name} = {text} {units.get(name, '')}".strip() for name, text in shown.items() if text is not None
    )


def _case(row: Mapping[str, Any], objective: str, units: Mapping[str, str]) -> str:
    flagged = f" (flagged {row['flags']})" if row["flags"] else ""
    return f"number {row['case']}: {_values(row, [objective], units)}{flagged}"


def _already(output: Output) -> str:
    return f"{output.name} already holds the finished result of this study. Add --overwrite to run it again."


def summary(report: "Report") -> str:
    """Of a job that ran into a file."""
    assert report.output
    if report.output.finished:
        return _already(report.output)
    tally, units, seconds = report.tally, report.about["units"], report.seconds
    words = [status.name.lower() for status in Status]
    rows = {"Cases": f"{tally.rows:,}: " + ", ".join(f"{tally.statuses[w]:,} {w}" for w in words if tally.statuses[w])}
    earlier = report.about["cases"] - report.cases_run
    rows["Time"] = _duration(seconds) + (f", after {earlier:,} cases from an earlier run" if earlier else "")
    if report.compile_seconds:
        rows["Compiling"] = f"{_duration(report.compile_seconds)} of that, left out of the speed"
        seconds -= report.compile_seconds
    if report.cases_run:
        rows["Speed"] = f"{_rate(report.cases_run / seconds)} cases a second"
        # An optimised row holds the simulated time of just one of its many runs.
        if report.about["kind"] == "sweep":
            rows["Speed"] += f", real-time factor {_rate(report.simulated_time / seconds)}"
    if tally.best and (report.about["study"].get("pto") or tally.objective != "mean_power"):
        best = tally.best_unflagged or tally.best
        rows["Best case"] = _case(best, tally.objective, units)
        if not tally.best_unflagged and tally.statuses["ok"] > 1:
            rows["Best case"] += "; every ok case is flagged"
        rows[""] = _values(best, list(best)[1 : list(best).index("status")], units)
        if tally.best[tally.objective] > best[tally.objective]:
            rows["Best flagged"] = _case(tally.best, tally.objective, units)
    rows["Radiation fit"] = f"error {100 * report.fit_error:.2g} %" if report.fit_error else ""
    rows["Table"] = report.output.name
    return _lines(rows)


def series_summary(output: Output, about: Mapping[str, Any]) -> str:
    if output.finished:
        return _already(output)
    row = about["summary"]
    units = {"mean_power": "W"} | {f"{name}_amplitude": unit for name, unit in about["units"].items()}
    kept = f"; it replaces a different one, now kept as {output.previous.name}" if output.previous else ""
    return _lines(
        {
            "Status": row["status"] + (f" (flagged {row['flags']})" if row["flags"] else ""),
            "Result": _values(row, [name for name in row if name in units], units),
            "Time series": output.name + kept,
        }
    )
