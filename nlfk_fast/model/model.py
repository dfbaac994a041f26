"""The model: everything about a device that its cases share."""

import copy
import functools
import threading
from pathlib import Path
from typing import Any

import numpy as np

from nlfk_fast import files
from nlfk_fast.arrays import Floats
from nlfk_fast.bem.readers import source_files
from nlfk_fast.model import statics
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces import Forces
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.schema import Study


class Model(Assembly):
    """It reads no key that can differ from lane to lane, so one model serves a whole sweep."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.equilibrium, self.stiffness, self.damping, self.gearing = statics.equilibrium(self)
        """The matrices are those at rest, of buoyancy and moorings."""

    @functools.cached_property
    def natural_frequencies(self) -> Floats:
        """With the added mass at infinite frequency and no PTO [rad/s]; 0 for what nothing restores."""
        return np.sqrt(np.maximum(np.linalg.eigvals(self.inverse_mass @ self.stiffness).real, 0.0))


def input_files(study: Study) -> list[Path]:
    """The files that a study's model is made from."""
    meshes = [files.locate(body.hull.file) for body in study.body if body.hull and body.hull.kind == "mesh"]
    return meshes + (source_files(study.hydrodynamics.file) if study.hydrodynamics.file else [])


_MODELS: dict[Any, Model] = {}
_REMEMBERED_MODELS = 32
_building = threading.RLock()


def model_of(study: Study) -> Model:
    """The model of a study, remembered for as long as its keys and files stay the same."""
    key = (
        repr((study.water, study.body, study.hydrodynamics, study.mooring, study.line)),
        (study.wave.heading, study.short_crested, study.wheeler, study.solver.load_tolerance, study.solver.quadrature),
        study.gyroscope and study.gyroscope.inertia,
        tuple((pto.coordinate, pto.stiffness > 0) for pto in study.pto),  # A spring may be all that holds it up.
        tuple((pto.anchor, pto.fairlead, pto.anchor_body, pto.body, pto.pretension) for pto in study.strokes),
        tuple(files.stamp(path) for path in input_files(study)),
    )
    with _building:
        model = _MODELS.pop(key, None) or Model(study)
        _MODELS[key] = model
        if len(_MODELS) > _REMEMBERED_MODELS:
            del _MODELS[next(iter(_MODELS))]
    return model


def model_at_rest(study: Study) -> Model:
    """For one case: its model, linearised where its own springs let it rest."""
    model = model_of(study)
    if study.strokes and (rest := statics.rest_of_case(model, Forces(model, Cases(study, {}, 1)))):
        model = copy.copy(model)
        model.equilibrium, model.stiffness, model.damping, model.gearing = rest
        vars(model).pop("natural_frequencies", None)
    return model
