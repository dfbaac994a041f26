"""The one reader of users' tables, and a CSV writer.

`sheet` turns any file into rows of text, `cells` and `labels` read one cell, and `table` and `grid` find
named columns or a matrix among the rows. The other modules give those a meaning.
"""

from nlfk_fast.tables.plain import read_columns, write_csv
from nlfk_fast.tables.record import read_record
from nlfk_fast.tables.spectral import read_spectra, read_spectrum

__all__ = ["read_columns", "read_record", "read_spectra", "read_spectrum", "write_csv"]
