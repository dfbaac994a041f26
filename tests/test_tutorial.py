import re

import tutorial

from nlfk_fast import read_result


def test_the_tutorial_runs_word_for_word(tmp_path, capsys):
    tutorial.follow(tmp_path)
    said = capsys.readouterr().out
    assert "Nothing serious was found" in said and re.search(r"Annual energy .* MWh", said)
    shown = tutorial.DOCS / "images" / "tutorial"
    assert {file.name for file in tmp_path.glob("*.png")} == {file.name for file in shown.iterdir()}
    assert set(read_result(tmp_path / "matrix.parquet").status) == {"ok"}
    by_gain = read_result(tmp_path / "controlled.parquet").groupby("pto_parameters_gain").mean_power.max()
    assert by_gain.max() > 2 * by_gain[0.0]
