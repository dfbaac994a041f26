"""Input of any size is read or refused in bounded memory."""

import gzip
from pathlib import Path

import pytest

import nlfk_fast
from nlfk_fast import InputError, files


def test_a_zipped_file_is_read_up_to_the_limit_and_no_further(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2**21)
    (path := tmp_path / "table.gz").write_bytes(gzip.compress(b"1" * 2**21))
    assert files.read_bytes(path) == b"1" * 2**21
    path.write_bytes(gzip.compress(b"1" * (2**21 + 1)))
    with pytest.raises(InputError, match="limit of 2 MB"):
        files.read_bytes(path)


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="needs an endless file")
def test_an_endless_file_is_refused(monkeypatch, sphere):
    monkeypatch.setattr(files, "MAX_BYTES", 2**21)
    with pytest.raises(InputError, match="limit of 2 MB"):
        nlfk_fast.load("/dev/zero")
    with pytest.raises(InputError, match="a pipe or a device"):
        nlfk_fast.sweep(sphere.replace({"wave": {"kind": "record", "file": "/dev/zero"}}))


@pytest.mark.parametrize("value", ["[" * 5000, "9" * 5000], ids=["brackets", "digits"])
def test_a_study_that_overwhelms_the_parser_is_a_plain_message(tmp_path, value):
    (tmp_path / "study.toml").write_text(f"a = {value}")
    with pytest.raises(InputError, match="too long to read"):
        nlfk_fast.load(tmp_path / "study.toml")
