"""A series with a row for each value, as Copernicus Marine gives its buoys, turned to a column for each variable."""

from nlfk_fast.site.meanings import meaning
from nlfk_fast.tables import labels, limits
from nlfk_fast.tables.notes import note
from nlfk_fast.tables.sheet import Row, Sheet
from nlfk_fast.tables.table import find_table

_ROLES = {
    "variable": ("variable", "parameter"),
    "value": ("value",),
    "time": ("time", "date", "datetime", "timestamp"),
    "flag": ("valueqc", "qc", "qcflag", "flag", "quality"),
    "unit": ("unit", "units"),
    "station": ("platformid", "station", "stationid"),
}


def _roles(names: list[str]) -> dict[str, int]:
    bare = [labels.bare(name) for name in names]
    found = {role: bare.index(name) for role, spellings in _ROLES.items() for name in spellings if name in bare}
    return found if {"variable", "value", "time"} <= found.keys() else {}


def widened(sheet: Sheet) -> Sheet | None:
    """The sheet with a row for each time and station; None if it is not in the long form."""
    table = find_table(sheet, lambda names: bool(_roles(names)))
    if table is None:
        return None
    roles = _roles(table.names)
    keys = [roles[role] for role in ("time", "station") if role in roles]
    records: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
    for row in table.rows:
        _, record = records.setdefault(tuple(map(row.at, keys)), (row.line, {}))
        variable, value = row.at(roles["variable"]), row.at(roles["value"])
        name = f"{variable} ({unit})" if (unit := "unit" in roles and row.at(roles["unit"])) else variable
        if record.setdefault(name, value) != value:
            if not meaning(name).quantity:  # Such as a temperature at each of several depths.
                continue
            raise sheet.fault(row, f"{variable} already has another value at this time; keep one depth or sensor.")
        if "flag" in roles:
            record[f"{variable}_QC"] = row.at(roles["flag"])
    names = list(dict.fromkeys(name for _, record in records.values() for name in record))
    limits.check_shape(sheet.source, len(records), len(names))
    note(f"{sheet.source}: each name under {table.names[roles['variable']]!r} is read as a column.")
    header = Row(0, ["time", "station"][: len(keys)] + names)
    rows = [Row(line, [*key, *(record.get(name, "") for name in names)]) for key, (line, record) in records.items()]
    return Sheet(sheet.source, [header, *rows], sheet.separator and ",")
