import pytest

import nlfk_fast
from nlfk_fast.checks.table_notes import table_entries


@pytest.mark.filterwarnings("ignore:.*is in s, but")
def test_check_tells_how_the_tables_were_read(tmp_path, sphere):
    (tmp_path / "cases.csv").write_text("name,wave.height [s]\ncalm,1\n")
    (tmp_path / "site.csv").write_text("VHM0,VHM0_WW,Te,weight\n1,0.5,7,1\n")
    tuned = {"vary": {"pto.damping": [1e4, 1e6]}, "site": str(tmp_path / "site.csv")}
    study = sphere.replace({"sweep": {"cases": str(tmp_path / "cases.csv")}, "optimise": tuned})
    said = nlfk_fast.check(study).groupby("level").message.agg(" ".join)
    assert "not used: 'name'" in said["note"] and "not used: 'VHM0_WW'" in said["note"]
    assert "wave.height is in m" in said["serious"]


def test_a_sea_file_gives_its_notes_or_its_fault(tmp_path, sphere):
    (tmp_path / "sea.csv").write_text("f,S (m2/Hz)\n0.1,4\n0.2,2\n")
    (note,), (fault,) = (
        table_entries(sphere.replace({"wave": {"kind": kind, "file": str(tmp_path / "sea.csv")}}))
        for kind in ("spectrum", "record")
    )
    assert (note.level, fault.level) == ("note", "fault")
    assert "'f' is read in Hz" in note.message
