"""Seeded properties of every table reader: any way of saving gives the data back, and damage gives no crash."""

import contextlib
import gzip
import io
import random
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.site import read_matrix, read_site
from nlfk_fast.tables import limits, read_columns, read_record, read_spectrum

ROUNDS = 40


def figures(draw, count, low, high):
    """Two decimals, never ending in 0, so that no way of saving leaves the decimal mark in doubt."""
    return [(10 * draw.randrange(10 * low, 10 * high) + draw.randrange(1, 10)) / 100 for _ in range(count)]


def shuffled(draw, columns):
    order = draw.sample(list(columns), len(columns))
    return [order, *map(list, zip(*(columns[name] for name in order), strict=True))]


def record(draw):
    time, eta = (
        [i / 4 for i in range(40)],
        [round(np.sin(i / 5) + x / 50, 4) for i, x in enumerate(figures(draw, 40, 0, 1))],
    )
    columns = {draw.choice(["time", "t_rel", "Elapsed", "Time (s)"]): time, draw.choice(["eta", "Elevation (m)"]): eta}
    columns |= draw.choice([{}, {draw.choice(["line", "No", "step", "k"]): range(1, 41)}])
    return shuffled(draw, columns), read_record, [time, eta]


def spectrum(draw):
    hertz, density = [i / 50 for i in range(3, 12)], figures(draw, 9, 0, 5)
    rows = shuffled(draw, {draw.choice(["f (Hz)", "frequency_hz"]): hertz, "density (m2/Hz)": density})
    return rows, lambda path: read_spectrum(path)[:2], [2 * np.pi * np.array(hertz), np.array(density) / 2 / np.pi]


def cases(draw):
    values = {"wave.height": figures(draw, 4, 0, 3), "pto.damping": figures(draw, 4, 1000, 90000)}
    names = draw.sample(["calm", "swell", "storm", "Total_sea", "mean", "all"], 4)
    rows = shuffled(draw, values | {"name": names})
    return rows, lambda path: read_columns(path)[list(values)].T, list(values.values())


def states(path):
    site = read_site(path)
    return [site.height, site.period, site.weight]


def series(draw):
    stamp = draw.choice(["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%Y%m%d%H"])
    times = pd.date_range("2021-01-15", periods=12, freq="730h").strftime(stamp)
    height, period = figures(draw, 12, 0, 3), figures(draw, 12, 6, 12)
    columns = {
        "time": times,
        draw.choice(["Hs", "VHM0", "swh", "Hm0 (m)"]): height,
        draw.choice(["Te", "VTM10"]): period,
    }
    columns |= draw.choice([{}, {"VHM0_WW": figures(draw, 12, 0, 1)}, {"QC": [1] * 12}])
    return shuffled(draw, columns), states, [height, period, [1 / 12] * 12]


def grid(draw, corner, values):
    rows = [
        [corner, 5.5, 7.5, 9.5, 11.5],
        *([height, *row] for height, row in zip((0.5, 1.5, 2.5), values, strict=True)),
    ]
    return (
        rows
        if draw.random() < 0.5
        else [["Te/Hs" + corner[5:], 0.5, 1.5, 2.5], *map(list, list(zip(*rows, strict=True))[1:])]
    )


def scatter(draw):
    counts = np.array([draw.randrange(1, 900) for _ in range(12)])
    expected = [np.repeat([0.5, 1.5, 2.5], 4), [5.5, 7.5, 9.5, 11.5] * 3, counts / counts.sum()]
    return grid(draw, "Hs/Te", counts.reshape(3, 4).tolist()), states, expected


def matrix(draw):
    power = np.reshape(figures(draw, 12, 20, 900), (3, 4))
    return grid(draw, "Hs/Te (kW)", power.tolist()), read_matrix, 1000 * power


KINDS = pytest.mark.parametrize("kind", [record, spectrum, cases, series, scatter, matrix])


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return stream.getvalue()


def any_form(draw, rows):
    title = draw.choice([[], [["Basin trials"]], [["# exported"], []], [["Basin trials"], [], []]])
    foot = draw.choice([[], [[]], [[], ["# end of data"]]])
    if draw.random() < 0.1:
        return workbook([*title, *rows, *foot])
    separator = draw.choice([",", ", ", ";", "\t", "|", "   "])
    mark = "." if "," in separator else draw.choice(".,")
    quote = '"' if separator in ",;\t" and draw.random() < 0.2 else ""
    tail = separator * draw.choice([0, 0, 2])

    def cell(value):
        return quote + (str(value).replace(".", mark) if isinstance(value, float) else str(value)) + quote

    lines = [separator.join(map(cell, row)) + tail for row in (*title, *rows, *foot)]
    content = (
        draw.choice(["\n", "\r\n", "\r"]).join(lines).encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    return draw.choice([bytes, bytes, gzip.compress, zipped])(content)


@pytest.mark.filterwarnings("error")
@KINDS
def test_any_way_of_saving_gives_the_data_back_with_no_warning(saved, kind):
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        rows, read, expected = kind(draw)
        np.testing.assert_allclose(read(saved(any_form(draw, rows))), expected, atol=1e-9, err_msg=f"seed {seed}")


@KINDS
def test_a_cell_that_is_no_longer_a_number_is_never_passed_over(saved, kind):
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        rows, read, expected = kind(draw)
        row, column = draw.choice([(i, j) for i, r in enumerate(rows) for j, v in enumerate(r) if isinstance(v, float)])
        written = str(rows[row][column])
        rows[row][column] = draw.choice(
            [written.replace(".", slip) for slip in ("..", ".o", "x")] + ["#REF!", written + "?"]
        )
        with warnings.catch_warnings(record=True) as caught, contextlib.suppress(InputError):
            warnings.simplefilter("always", ModelWarning)
            found = np.asarray(read(saved("\n".join(",".join(map(str, row)) for row in rows))))
            # A table of cases keeps text as it is, for the study to refuse.
            if not caught and rows[row][column] not in found.ravel().tolist():
                np.testing.assert_allclose(found, expected, atol=1e-9, err_msg=f"seed {seed}")


SCRAPS = [
    *'\n\n,,;\t "#%-.:/()[]<>0',
    "1e999",
    "1e308",
    "-999",
    "nan",
    "1,234",
    "Total",
    "Hs",
    "time",
    "9" * 30,
    "2021-13-45",
]


@KINDS
def test_a_mangled_table_gives_finite_data_or_an_input_error(saved, kind):
    for seed in range(2 * ROUNDS):
        draw = random.Random(seed)
        rows, read, _ = kind(draw)
        separator = draw.choice(",; \t")
        text = "\n".join(separator.join(map(str, row)) for row in rows[: draw.choice([2, 6, 99, 99])])
        for _ in range(draw.randrange(1, 5)):
            start = draw.randrange(min(len(text), draw.choice([40, 999])) + 1)
            text = text[:start] + draw.choice(SCRAPS) + text[start + draw.choice([0, 0, 1, 4, 30]) :]
        with warnings.catch_warnings(action="error"), contextlib.suppress(InputError):
            warnings.simplefilter("ignore", ModelWarning)
            found = read_columns(saved(text)) if kind is cases else read(saved(text))
            assert kind is cases or not np.isinf(np.asarray(found, float)).any(), f"seed {seed}"
            assert kind in (cases, matrix) or not np.isnan(found).any(), f"seed {seed}"


@pytest.mark.parametrize("scrap", [" ", "(", "( ", "1", "1 ", "-", "_ in ", "a", "jan", "[m] ", '"', "kW "])
def test_a_long_run_of_anything_is_refused_without_backtracking(saved, scrap):
    """A pattern that backtracked on these would run for hours, and so meet the suite's time-out."""
    cell = scrap * (30_000 // len(scrap))
    for read in (read_site, read_record):
        with pytest.raises(InputError), warnings.catch_warnings(action="ignore", category=ModelWarning):
            read(saved(f"Hs({cell}x,1{cell}x\n1{cell}x,{cell}!\n"))


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (lambda: gzip.compress(b"1,2\n" * 2_000_001, 1), "2,000,000 rows"),
        (lambda: "1," * 2001 + "1\n", "2,000 columns"),
        (lambda: "1" * 100_001, "100,000 characters"),
        (lambda: pd.DataFrame({"a": np.zeros(2_000_001, "i1")}).to_parquet(), "2,000,000 rows"),
        (lambda: workbook([[1], {16_000: 1}]), "2,000 columns"),
    ],
)
def test_a_table_past_a_limit_is_refused(saved, content, limit):
    with pytest.raises(InputError, match=f"past the limit of {limit}"):
        read_columns(saved(content()))


def test_an_archive_is_measured_before_it_is_unpacked(saved, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "bytes when unpacked", 1000)
    monkeypatch.setattr(zipfile.ZipFile, "read", None)
    with pytest.raises(InputError, match="1,000 bytes when unpacked"):
        read_columns(saved(zipped(b"1,2\n" * 300)))


def test_a_stray_format_far_down_a_workbook_is_no_cell(saved):
    book = openpyxl.load_workbook(io.BytesIO(workbook([["a", "b"], [1, 2]])))
    book.active["XFD20000"].number_format = "0.0"
    book.save(stream := io.BytesIO())
    assert read_columns(saved(stream.getvalue())).to_dict("list") == {"a": [1], "b": [2]}
