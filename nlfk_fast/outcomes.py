"""The words for how a case ended, and for what is doubtful about it."""

import enum

import numpy as np

from nlfk_fast.arrays import Integers


class Status(enum.IntEnum):
    """The first four and the last are the kernels' codes."""

    OK = 0
    UNSETTLED = 1
    CAPSIZED = 2
    DIVERGED = 3
    SKIPPED = 4
    INFEASIBLE = 5
    FAILED = 6


class Flag(enum.IntFlag):
    WET_DECK = enum.auto()
    CLEAR_OF_WATER = enum.auto()
    OUTSIDE_BEM_BAND = enum.auto()
    SUBHARMONIC = enum.auto()
    DRIFT = enum.auto()
    UNSTABLE_AT_REST = enum.auto()
    LARGE_MOTION = enum.auto()
    SLACK_LINE = enum.auto()
    END_STOP = enum.auto()
    TOO_STEEP = enum.auto()
    UNSTABLE_STEP = enum.auto()
    UNSTABLE_MODE = enum.auto()
    BREAKS_SURFACE = enum.auto()
    SHALLOW_WATER = enum.auto()
    TOUCHES_BED = enum.auto()
    STEP_ERROR = enum.auto()
    SHORT_RECORD = enum.auto()


MEANINGS = {
    Flag.WET_DECK: "water came over the top of a hull, which the model does not describe",
    Flag.CLEAR_OF_WATER: "a hull left the water, while its linear radiation and diffraction went on",
    Flag.OUTSIDE_BEM_BAND: (
        "the wave, or over 5 % of a sea's variance or 2 % of the power, lies outside the frequencies of the BEM data"
    ),
    Flag.SUBHARMONIC: "the motion repeats only after two to four wave periods",
    Flag.DRIFT: "the device has drifted, so the phase of diffraction no longer fits; add a mooring, or stiffen it",
    Flag.UNSTABLE_AT_REST: "the stiffness at rest is negative, PTO springs included",
    Flag.LARGE_MOTION: (
        "a hull turned by over 30 degrees in the linear model, or yawed that far from where its BEM data holds, "
        "or the gyroscope turned by over 90"
    ),
    Flag.SLACK_LINE: "a mooring line or a PTO's rope went slack",
    Flag.END_STOP: "a PTO hit its end stop",
    Flag.TOO_STEEP: "the wave is steeper than wave.max_steepness, or breaks",
    Flag.UNSTABLE_STEP: "the time step cannot be stable, so the case was not run",
    Flag.UNSTABLE_MODE: "a small disturbance grows, so a real device would not keep this motion; try one in [initial]",
    Flag.BREAKS_SURFACE: "a hull that is submerged at rest came out of the water",
    Flag.SHALLOW_WATER: 'the Ursell number is over 26, too high for linear waves; try theory = "stream-function"',
    Flag.TOUCHES_BED: "a hull reached the sea bed, which does not stop it",
    Flag.STEP_ERROR: "power or a peak force still changed by over 1 % when the engine last halved its step",
    Flag.SHORT_RECORD: (
        "the run is too short for a resonance this sharp, or for a law's state to settle; raise solver.duration and "
        "solver.discard, or start the state nearer its end"
    ),
}

_STATUS_WORDS = np.array([status.name.lower() for status in Status], dtype=object)


def status_words(codes: Integers) -> np.ndarray:
    return _STATUS_WORDS[codes]


def flag_word(flag: Flag) -> str:
    return str(flag.name).lower()


def flag_words(codes: Integers) -> np.ndarray:
    """Each case's flags, joined by commas."""
    present, which = np.unique(codes, return_inverse=True)
    return np.array([",".join(map(flag_word, Flag(int(code)))) for code in present], dtype=object)[which]
