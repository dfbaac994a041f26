"""The `[wave]` table. A new kind of sea adds a class here."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nlfk_fast.study.fields import Angle, Count, File, NonNegative, Number, Positive, Section


class _Sea(Section):
    """The sea, of one of the kinds below. Every kind takes a heading."""

    heading: Angle = 0.0
    """The direction that the waves travel in, from x towards y [rad]."""


class StillWater(_Sea):
    """No waves, for decay from `[initial]`. This is the default."""

    kind: Literal["still"] = "still"


class RegularWave(_Sea):
    """One wave, with its crest at the origin at time 0."""

    kind: Literal["regular"]
    height: NonNegative
    """The height from trough to crest [m]."""
    period: Positive
    """The wave period [s]"""
    theory: Literal["wheeler", "airy", "stream-function"] = "wheeler"
    """The pressure field. The stream function needs the extra `waves`."""
    max_steepness: Positive | None = None
    """Height over length above which a case is skipped. Default: Miche's breaking limit."""


class _Banded(_Sea):
    max_omega: Positive | None = None
    """The highest frequency kept [rad/s]. Default: 4 times the peak's, or all but 0.2 % of a file's variance,
    or more if the device responds there."""


class _Random(_Banded):
    components: Count | None = None
    """How many waves are summed. Default: all that repeat in the averaging time, up to 1,000."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Chooses the random phases. The same seed gives the same record."""
    seeds: Count = 1
    """How many seeds, from `seed` on, each row averages. Two or more give a standard error."""
    spreading: Positive | None = None
    """The s of a spreading cos(angle / 2)^(2 s) about the heading. Default: long-crested."""
    theory: Literal["wheeler", "spectral"] = "wheeler"
    """Linear waves with Wheeler's stretching, or the higher-order spectral method."""
    order: Annotated[int, Field(ge=2, le=8)] = 5
    """The order of the spectral method."""

    @model_validator(mode="after")
    def _long_crested_if_spectral(self) -> Self:
        if self.theory == "spectral" and self.spreading:
            raise ValueError('theory = "spectral" is for long-crested seas; leave out spreading')
        return self


class _Peaked(Section):
    peak_period: Positive | None = None
    """Tp [s]. Give this or `energy_period`."""
    energy_period: Positive | None = None
    """Te [s], turned into Tp through the spectrum itself."""

    @model_validator(mode="after")
    def _one_period(self) -> Self:
        if (self.peak_period is None) == (self.energy_period is None):
            raise ValueError("needs exactly one of peak_period and energy_period; say which period you mean")
        return self


class _Parametric(_Peaked, _Random):
    significant_height: NonNegative
    """Hm0 [m]."""


class JonswapSea(_Parametric):
    """A random sea with a JONSWAP spectrum."""

    kind: Literal["jonswap"]
    gamma: Annotated[Number, Field(ge=1, le=20)] = 3.3
    """The peak enhancement."""


class PiersonMoskowitzSea(_Parametric):
    """A random sea with a Pierson-Moskowitz (Bretschneider) spectrum."""

    kind: Literal["pierson-moskowitz"]


class MeasuredSpectrum(_Random):
    """A random sea with a measured spectrum."""

    kind: Literal["spectrum"]
    file: File
    """NDBC spectral densities, or a table of frequency and density."""
    record: Count | str | None = None
    """Which of the file's spectra: its number from 1, or its date and time."""


class ElevationRecord(_Banded):
    """A measured surface, passing the origin."""

    kind: Literal["record"]
    file: File
    """A table of time and elevation. The run's time 0 is its first sample."""


class FocusedGroup(_Peaked, _Banded):
    """A NewWave group: the likeliest shape of a large crest in a JONSWAP sea."""

    kind: Literal["focused"]
    amplitude: Positive
    """The height of the crest at the focus [m]."""
    gamma: Annotated[Number, Field(ge=1, le=20)] = 3.3
    """The peak enhancement; 1 for Pierson-Moskowitz."""
    focus_time: Positive | None = None
    """When the crest comes [s]. Default: after ten peak periods."""
    focus_position: Number = 0.0
    """Where it comes, along the heading [m]."""


class ComponentSea(_Sea):
    """The sum of `amplitude cos(k x - omega t + phase)` over lists of equal length."""

    kind: Literal["components"]
    amplitude: tuple[NonNegative, ...] = Field(min_length=1)
    """The amplitude of each [m]"""
    omega: tuple[Positive, ...]
    """The frequency of each [rad/s]"""
    phase: tuple[Angle, ...] | None = None
    """The phase of each [rad]. Default: all 0."""
    direction: tuple[Angle, ...] | None = None
    """The direction of each, from the heading [rad]. Default: all 0."""

    @model_validator(mode="after")
    def _same_lengths(self) -> Self:
        for key in ("omega", "phase", "direction"):
            if (values := getattr(self, key)) is not None and len(values) != len(self.amplitude):
                raise ValueError(
                    f"amplitude has {len(self.amplitude)} values but {key} has {len(values)}; "
                    "give each component one of each"
                )
        return self


Sea = Annotated[
    StillWater
    | RegularWave
    | JonswapSea
    | PiersonMoskowitzSea
    | MeasuredSpectrum
    | ElevationRecord
    | FocusedGroup
    | ComponentSea,
    Field(discriminator="kind"),
]
