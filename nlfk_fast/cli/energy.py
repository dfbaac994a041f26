"""The commands `nlfk energy` and `nlfk matrix`."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from nlfk_fast.errors import InputError

_PERIODS = "energy, peak, zero-crossing or mean"
RatedPower = Annotated[
    str | None,
    typer.Option(metavar="POWER", help='Cap every cell at this power: watts, or text such as "286 kW".'),
]


def energy(
    matrix: Annotated[
        Path, typer.Argument(metavar="MATRIX", help="A result over sea states, or anyone's power matrix.")
    ],
    site: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A scatter table, a series of sea states (NetCDF too), or NDBC spectra."),
    ],
    power_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="W, kW or MW, if the matrix does not say.")
    ] = None,
    rated_power: RatedPower = None,
    matrix_period: Annotated[
        str | None, typer.Option(metavar="KIND", help=f"The matrix's period, if it does not say: {_PERIODS}.")
    ] = None,
    site_period: Annotated[
        str | None, typer.Option(metavar="KIND", help=f"The site's period, if it does not say: {_PERIODS}.")
    ] = None,
    gamma: Annotated[
        float | None,
        typer.Option(
            metavar="NUMBER", help="JONSWAP gamma for converting periods. Default: the matrix's own, or else 3.3."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PICTURE", help="Draw each sea state's hours and energy in a year (.png, .pdf, .svg)."),
    ] = None,
) -> None:
    """Mean power, annual energy and capacity factor of a power matrix at a site.

    A result must sweep wave.significant_height and wave.energy_period or wave.peak_period. A table has its bins along
    the top and down the side, with Hs/Te or Hs/Tp in the corner; a series has columns such as time, Hs and Te.

    \b
        nlfk energy matrix.parquet --site hindcast.csv
        nlfk energy matrix.csv --site scatter.xlsx --power-unit kW
        nlfk energy matrix.parquet --site "era5.nc#44.5,-3.5"
    """
    from nlfk_fast.site import annual_energy

    if plot:
        from nlfk_fast import files, plots
        from nlfk_fast.plots import style

        plot = files.expanded(plot)
        style.picture_format(plot)
    result = annual_energy(
        matrix,
        site,
        power_unit=power_unit,
        rated_power=rated_power,
        matrix_period=matrix_period,
        site_period=site_period,
        gamma=gamma,
    )
    row = {
        key: None if isinstance(value, float) and math.isnan(value) else value
        for key, value in result.to_dict("records")[0].items()
    }
    row["notes"] = result.attrs["notes"]
    typer.echo(json.dumps(row, indent=2) if as_json else _report(row, rated=rated_power is not None))
    if plot:
        style.save(plots.plot(result), plot)
        typer.echo(f"Wrote {plot}", err=as_json)


def matrix(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A sweep or an optimisation over sea states.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The CSV file to write.")],
    rated_power: RatedPower = None,
    sam_bins: Annotated[
        bool, typer.Option("--sam-bins", help="Interpolate to the 20 x 21 bins of SAM's own resource tables.")
    ] = False,
) -> None:
    """Write a result's power matrix in the CSV layout that NREL's SAM reads.

    The result must sweep wave.significant_height and wave.energy_period or wave.peak_period, with one PTO setting for
    each sea state. The file is in kW.
    """
    from nlfk_fast.site import read_matrix, write_sam
    from nlfk_fast.site.matrix import capped

    if output.suffix.lower() != ".csv":
        raise InputError(f"{output} does not end in .csv, and SAM's layout is CSV; choose a name that does.")
    if output.exists() and result.exists() and output.samefile(result):
        raise InputError(f"{output} is the result itself; write the matrix to another file.")
    power = capped(read_matrix(result), rated_power)
    write_sam(power, output, sam_bins=sam_bins)
    typer.echo(f"Wrote {output}: {power.attrs['column'] or 'power'} in kW, by significant height and energy period.")
    if not sam_bins:
        typer.echo("SAM needs a resource table on the same bins; --sam-bins gives those of its own tables.")


def _report(row: dict[str, Any], *, rated: bool) -> str:
    origin = f" (from {row['power_column']})" if row["power_column"] else ""
    rating = f"{_figure(row['rated_power'], 'W')}, {'the rated power' if rated else 'the largest cell'}"
    period = f"{row['matrix_period']} period"
    if row["gamma"] is not None:
        period += f", converted from the site's {row['site_period']} period with gamma = {row['gamma']:g}"
    factor = row["capacity_factor"]
    energy = _figure(1000 * row["annual_energy_kwh"], "Wh")
    lines = {
        "Mean power": _figure(row["mean_power"], "W") + origin,
        "Annual energy": f"{energy} in {row['hours_per_year']:,.0f} hours",
        "Capacity factor": "none: no cell has power" if factor is None else f"{100 * factor:.1f} % of {rating}",
        "Not covered": f"{100 * row['uncovered']:.2f} % of the occurrence, which gives no power",
        "Occurrence": f"sums to {row['occurrence_total']:,.6g}, scaled to 1",
        "Matched by": f"significant height and {period}",
    }
    if row["flagged_share"] is not None:
        lines["Flagged"] = f"{100 * row['flagged_share']:.1f} % of the energy comes from flagged rows"
    noted = ["", "Notes", *(f"  - {note}" for note in row["notes"])] if row["notes"] else []
    return "\n".join([*(f"{name:<17}{text}" for name, text in lines.items()), *noted])


def _figure(value: float, unit: str) -> str:
    for prefix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= size:
            return f"{value / size:.4g} {prefix}{unit}"
    return f"{value:.4g} {unit}"
