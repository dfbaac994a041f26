import csv
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nlfk_fast.errors import InputError
from nlfk_fast.tables import read_columns, write_csv

CLEAN = "wave.height,wave.heading,wave.seed\n1.5,60 deg,1\n2.25,-7.5 deg,2\n"
CASES = {"wave.height": [1.5, 2.25], "wave.heading": ["60 deg", "-7.5 deg"], "wave.seed": [1, 2]}
SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": "wave.height;wave.heading;wave.seed\r\n1,5;60 deg;1\r\n2,25;-7,5°;2\r\n;;\r\n",
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", "   "),
    "title and details": "My cases, 2024\nDepth,50\n\n" + CLEAN + "\nMade in a hurry\n",
    "capitals": CLEAN.upper().replace("DEG", "deg"),
    "units in the header": "wave.height (cm),wave.heading [deg],wave.seed\n150,60,1\n225,-7.5,2\n",
    "a row of units": "wave.height,wave.heading,wave.seed\nm,deg,-\n1.5,60,1\n2.25,-7.5,2\n",
    "pandas index": pd.DataFrame(CASES).to_csv(),
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "markdown": "|wave.height|wave.heading|wave.seed|\n|---|---|---|\n|1.5|60 deg|1|\n|2.25|-7.5 deg|2|\n",
    "parquet": pd.DataFrame(CASES).to_parquet(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_is_the_same_however_it_is_saved(saved, form):
    table = read_columns(saved(SAVED[form]))
    assert table.to_dict("list") == CASES
    assert table["wave.seed"].dtype == np.int64


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("wave.heading\n60 deg\n0.5\n", ["60 deg", 0.5]),
        ("a.kind,b.kind\nstill,rk2\nregular,rk4\n", ["still", "regular"]),
        ("a.kind,b.size\nstill,\nregular,2\n", ["still", "regular"]),
        ('a,b\n"12,000",1.5\n"1,234,567",2\n', [12000, 1234567]),
        ("a;b\n1,250;1\n2,500;2\n", [1.25, 2.5]),
        ("a;b\n1.250;1\n2.500;2\n", [1.25, 2.5]),
        ("a;b\n1 200,5;1\n1.300,5;2\n", [1200.5, 1300.5]),
        ("a b\n1,5 2,5\n3,5 4,5\n", [1.5, 3.5]),
        ("a b\n1.0D+02 1\n\u22122.5 2\n", [100, -2.5]),
    ],
)
def test_first_column(saved, text, values):
    assert read_columns(saved(text)).iloc[:, 0].tolist() == values


def test_points_among_decimal_commas_group_thousands(saved):
    assert read_columns(saved("a;b\n12.000;1,5\n"))["a"].tolist() == [12000]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows of data"),
        ("1,2\n3,4\n", "add a header"),
        ("a\tb\n1,234\t5\n", "line 2.*'1,234' could be"),
        ("a,b\n1,5,2,5\n", "decimal commas"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", "line 4.*2 cells"),
        ("a,a\n1,2\n", "two columns"),
        ('a,b\n1,"2\n3,4\n', "line 2.*quotation"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "CSV or xlsx"),
        (b"PK\x03\x04" + bytes(99), "not a readable xlsx"),
        (b"PAR1" + bytes(99), "damaged"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_columns(saved(content))


def test_a_workbook_with_two_tables_asks_which(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for name, height in (("Calm", 1.234), ("Storm", 8.0)):
        page = book.create_sheet(name)
        page.append(["wave.height", "wave.period"])
        page.append([height, "7,5"])
    book.save(tmp_path / "cases.xlsx")
    with pytest.raises(InputError, match=r"cases\.xlsx#Calm"):
        read_columns(tmp_path / "cases.xlsx")
    assert read_columns(tmp_path / "cases.xlsx#calm").iloc[0].tolist() == [1.234, 7.5]


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+a", "-b", "@SUM(A1)", "'=x", "a;=2", "plain"]
    frame = pd.DataFrame({"=name": texts, "power": -np.arange(7) / 3, "mixed": [-1.5, *texts[:-1]]})
    frame["kind"] = pd.Categorical(texts)
    write_csv(frame, tmp_path / "out.csv")
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header[0] == "'=name"
    assert [row[0] for row in rows] == [f"'{text}" for text in texts[:5]] + texts[5:]
    assert [row[3] for row in rows] == [row[0] for row in rows]
    assert [float(row[1]) for row in rows] == frame["power"].tolist()
    assert rows[0][2] == "-1.5"
    assert read_columns(tmp_path / "out.csv").to_dict("list") == frame.to_dict("list")
    assert frame["=name"].tolist() == texts


def test_a_folder_that_is_missing_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_csv(pd.DataFrame({"a": [1]}), tmp_path / "nowhere" / "out.csv")
