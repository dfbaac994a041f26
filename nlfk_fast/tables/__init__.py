"""The one reader of users' tables, and a CSV writer.

`formats` turns any file into a `sheet` of text, `cells` and `labels` read one cell, and `table` and `grid` find
named columns or a matrix among the rows. The other modules give those a meaning.

A guess that could change the answer is a warning or an error. Any other goes to `notes`.
"""

from nlfk_fast.tables.plain import read_columns, write_csv
from nlfk_fast.tables.record import read_record
from nlfk_fast.tables.spectral import read_spectra, read_spectrum

__all__ = ["read_columns", "read_record", "read_spectra", "read_spectrum", "write_csv"]
