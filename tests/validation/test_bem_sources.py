"""Every public BEM result, through the engine from a study file."""

import numpy as np
import pytest
from validation.bem_cases import CASES, SIX_SPHERES, first_harmonics, six_sphere_responses, write_study

import nlfk_fast as nf
from nlfk_fast.model.model import model_of

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")


@pytest.fixture(params=CASES)
def name(request):
    return request.param


@pytest.fixture
def study(public, tmp_path, name):
    return nf.load(write_study(tmp_path / "study.toml", **CASES[name].tables(public)))


def test_the_fit_is_stable_and_passive(study):
    model = model_of(study)
    assert (model.radiation.poles.real < 0).all()
    root = np.sqrt(np.diag(model.mass))
    impedance = model.radiation.impedance(np.geomspace(1e-3, 1e3, 5000)) / np.outer(root, root)
    damping = np.linalg.eigvalsh((impedance + impedance.conj().mT) / 2)
    assert damping.min() > -1e-9 * damping.max()


def test_a_sound_set_up_raises_no_alarm_but_on_the_quality_of_its_data(study):
    rows = nf.check(study)
    assert set(rows.topic[rows.level.isin(["serious", "fault"])]) <= {"radiation"}


def test_small_waves_move_it_alike_with_its_hull_and_without(public, tmp_path, name, study):
    bare = write_study(tmp_path / "bare.toml", **CASES[name].tables(public, hulls=False))
    if name == "f3of":
        # This run has no hydrostatics, so the hulls must stay to give them.
        with pytest.raises(nf.InputError, match="no hydrostatic stiffness"):
            nf.sweep(bare)
        bare = study.replace({"hydrodynamics.froude_krylov": "linear"})
    # The BEM runs' meshes miss up to 3 % of the hulls' volumes, though less of their waterplanes.
    assert first_harmonics(bare) == pytest.approx(first_harmonics(study), rel=0.01)


@pytest.mark.parametrize("name", ["sphere-wamit", "sphere-nemoh3", "sphere-aqwa", "rm3-wamit", "hams-cylinder"])
def test_convolution_agrees_with_the_fit(study):
    convolved = first_harmonics(study.replace({"hydrodynamics.radiation": "convolution"}))
    assert convolved == pytest.approx(first_harmonics(study), rel=0.01)  # Each aims at 0.3 % of the response.


@pytest.mark.parametrize("hulls", [True, False], ids=["with a hull", "without"])
def test_six_sources_give_one_heave_response(public, hulls):
    """With WEC-Sim's usual damper. Lighter ones reach 2.5 % and more, as the files do; see docs/validation.md."""
    responses = six_sphere_responses(public, 1.2e6, hulls)
    assert set(responses) == set(SIX_SPHERES)
    for response in responses.values():
        ratio = response / responses["wamit"]
        assert np.abs(np.abs(ratio) - 1).max() < 0.025
        assert np.abs(np.angle(ratio)).max() < 0.025
