import numpy as np
import pandas as pd
import pytest

from nlfk_fast import plots, site

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


def rows(height, period):
    table = pd.DataFrame([(h, t) for h in (1.0, 2.0) for t in (6.0, 8.0, 10.0)], columns=[height, period])
    table["status"] = ["ok"] * 5 + ["skipped"]
    table["flags"] = ["", "drift", "end_stop", "wet_deck,end_stop", None, "too_steep"]
    return table.assign(mean_power=[1e4, 2e4, 3e4, 4e4, 5e4, np.nan])


def marked(figure):
    """The period and height of each cell with a corner, and the legend."""
    (corners,) = (one for one in figure.axes[0].collections if one.get_gid() == "doubt")
    found = {(2 * round(x / 2), round(y)) for x, y in (path.vertices[:3].mean(axis=0) for path in corners.get_paths())}
    return found, [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_map_marks_cells_in_doubt_and_names_their_flags():
    cells, legend = marked(plots.control_map(rows("wave_height", "wave_period"), ["mean_power"]))
    assert cells == {(8, 1), (6, 2)} and "in doubt: drift, wet deck" in legend


def test_a_power_matrix_is_in_doubt_where_any_seed_is():
    first = rows("wave_significant_height", "wave_energy_period")
    seeds = pd.concat([first.assign(flags=""), first], ignore_index=True)
    seeds.insert(2, "wave_seed", np.repeat([0, 1], 6))
    assert marked(plots.power_matrix(seeds))[0] == {(8, 1), (6, 2)}
    # A matrix records which cells were flagged, but not why.
    assert marked(plots.power_matrix(site.power_matrix(seeds)))[0] == {(8, 1), (10, 1), (6, 2)}
