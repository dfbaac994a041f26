"""The unit of each column of a result, and so of each key of a study."""

import re

from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.study import keys
from nlfk_fast.study.schema import Study

_SLIDING = {"motion": "m", "force": "N"}
_TURNING = {"motion": "rad", "force": "N m"}

# What follows a dof's name, or the name of a PTO or drag on it.
_OF_DOF = {
    r"|mean|rms|amplitude|peak|harmonic|end_stop": "{motion}",
    r"phase|.*_phase": "rad",
    r"velocity": "{motion}/s",
    r"rao": "{motion}/m",
    r"(.*_)?force(_peak|_limit)?|friction": "{force}",
    r"(end_stop_)?stiffness": "{force}/{motion}",
    r"(end_stop_)?damping|linear": "{force} s/{motion}",
    r"quadratic(_damping)?": "{force} s2/{motion}2",
}

# Any other column, by how its name ends.
_BY_ENDING = {
    r"steps_per_period": "",
    r"power(_standard_error)?": "W",
    r"period|time|time_step|duration|discard": "s",
    r"tension(_mean|_peak)?|pretension": "N",
    r"heading|wave_(phase|direction)_\d+": "rad",
    r"omega(_\d+)?|flywheel_speed": "rad/s",
    r"axial_stiffness": "N",
    r"(?<!site_)weight": "N/m",
    r"density": "kg/m3",
    r"gravity": "m/s2",
    r"mass": "kg",
    r"volume(_change)?": "m3",
    r"inertia(_\w)*": "kg m2",
    r"drag_area(_\w)?": "m2",
    r"gyroscope_stiffness|mooring_stiffness_(roll|pitch|yaw)": "N m/rad",
    r"mooring_damping_(roll|pitch|yaw)": "N m s/rad",
    r"stiffness(_\w+)?": "N/m",
    r"damping(_\w+)?": "N s/m",
    r"height|amplitude(_\d+)?|immersion_peak|length_scale|elevation|width|depth|length|position": "m",
    r"(cog|centre|origin|point|anchor|fairlead|start|to|through)(_\w)?": "m",
}


def unit_of(column: str, study: Study) -> str:
    """In SI, or "" for words, counts and ratios."""
    for pto in study.pto:
        own = "|".join([r"(parameters|states)_.*", *(f"{state}(_mean|_peak)?" for state in pto.states)])
        if re.fullmatch(rf"(pto|(pto_)?{re.escape(keys.column(pto.name))})_({own})", column):
            return ""  # Only the law knows.
    hinged = {body.name for body in study.body if body.joint and body.joint.kind == "hinge"}
    owners = {dof: dof for dof in (*RIGID_DOFS, *study.dofs)} | {pto.coordinate: pto.coordinate for pto in study.pto}
    owners |= {pto.name: pto.coordinate for pto in study.pto}
    owners |= {"pto": study.pto[0].coordinate} if len(study.pto) == 1 else {}
    owners |= {"drag": study.drag[0].dof} if len(study.drag) == 1 else {}
    for name in (column, re.sub(r"^(pto|drag|initial)_", "", column)):
        for owner in sorted(owners, key=len, reverse=True):
            prefix = keys.column(owner)
            if name == prefix or name.startswith(f"{prefix}_"):
                dof = owners[owner]
                kinds = _TURNING if dof in (*RIGID_DOFS[3:], "precession", *hinged) else _SLIDING
                for ending, unit in _OF_DOF.items():
                    if re.fullmatch(ending, name[len(prefix) + 1 :]):
                        return unit.format(**kinds)
    return next((unit for ending, unit in _BY_ENDING.items() if re.search(rf"(^|_)({ending})$", column)), "")
