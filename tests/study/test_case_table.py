import pandas as pd
import pytest

from nlfk_fast.errors import InputError, ModelWarning
from nlfk_fast.results.origin import origin_of
from nlfk_fast.study.case_table import read_cases
from nlfk_fast.study.cases import Grid

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def cases(tmp_path, sphere):
    def read(text, study=sphere):
        (tmp_path / "cases.csv").write_text(text)
        return {key: values.tolist() for key, values in read_cases(str(tmp_path / "cases.csv"), study).items()}

    return read


def named(*names, more=""):
    rows = (f"{name},{height},{period}\n" for name, height, period in zip(names, (1, 1.5, 2.5), (6, 7, 9), strict=True))
    return "name,wave.height,wave.period\n" + "".join(rows) + more


@pytest.mark.parametrize(
    "text",
    [
        named("#1", "#2", "swell"),
        named("#1", "#2", "#3"),
        named("wind sea", "swell", "Total sea"),
        named("a", "b", "Mean"),
        named("a", "b", "c", more="Total,5,22\n"),
        named("a", "b", "c", more="# more to come, in May\nTotal,,\n"),
        "wave.height\n1\n# 9\n1.5\n2.5\n",
    ],
)
def test_every_case_is_read_whatever_its_name_and_nothing_else(cases, text):
    assert cases(text)["wave.height"] == [1, 1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "heights", "cause"),
    [
        (named("a", "#b", "c"), [1, 2.5], r"line 3 \('#b'\) may be data"),
        (named("1", "#2", "3"), [1, 2.5], r"line 3 \('#2'\) may be data"),
        ("id,wave.height\n1,1\n2,1.5\nall,3\n", [1, 1.5], "line 4, 'all'.*is left out as a total"),
        (named("a", "b", "Total"), [1, 1.5], "line 4, 'Total'.*is left out as a total"),
        ("name,wave.height\na,1\nb,2\nTotal,4\n", [1, 2, 4], "line 4, 'Total'.*is read as data"),
        ("wave.height [s]\n2\n", [2], "is in s, but wave.height is in m"),
        ("wave.height,pto.damping [kg]\n2,1e5\n", [2], "is in kg, but pto.damping is in N s/m"),
        ("wave.height,pto.efficiency (W)\n2,1\n", [2], "pto.efficiency has no unit"),
    ],
)
def test_a_row_or_a_unit_in_doubt_is_named(cases, text, heights, cause):
    with pytest.warns(ModelWarning, match=cause):
        assert cases(text)["wave.height"] == heights


@pytest.mark.parametrize("label", ["wave.height (min)", "pto.damping (kW)", "initial.heave (deg)"])
def test_a_unit_of_another_quantity_is_never_converted(cases, label):
    with pytest.raises(InputError, match="correct the unit or the key"):
        cases(f"{label}\n2\n")


def test_a_keys_unit_follows_its_dof(cases, iswec):
    assert cases("pto.quadratic_damping (N s2/m2),wave.period (ms)\n2,5000\n") == {
        "pto.quadratic_damping": [2],
        "wave.period": [5],
    }
    assert cases("pto.damping (N m s/rad),pto.stiffness (Nm)\n2,3\n", iswec) == {
        "pto.damping": [2],
        "pto.stiffness": [3],
    }


def test_a_study_may_choose_a_sheet_and_the_choice_is_part_of_its_origin(tmp_path, sphere):
    with pd.ExcelWriter(tmp_path / "cases.xlsx") as book:
        for name, height in (("Calm", 0.5), ("Storm", 4.0)):
            pd.DataFrame({"wave.height": [height]}).to_excel(book, sheet_name=name, index=False)
    calm, storm = (sphere.replace({"sweep": {"cases": f"{tmp_path}/cases.xlsx#{name}"}}) for name in ("Calm", "Storm"))
    assert Grid(storm).axes[0]["wave.height"].tolist() == [4]
    assert origin_of("sweep", calm)["study_digest"] != origin_of("sweep", storm)["study_digest"]
