"""The `[optimise]` table."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from nlfk_fast.outcomes import Flag, flag_word
from nlfk_fast.study.fields import Angle, File, Section
from nlfk_fast.study.keys import flattened
from nlfk_fast.study.messages import nearest


def flag_names(given: Any) -> tuple[str, ...]:
    """A list of flags, or one text of them as the column `flags` joins them. Raises ValueError for any other word."""
    texts = given if isinstance(given, list | tuple | set | frozenset) else [] if given is None else [given]
    words = [word.lower().replace("-", "_") for text in texts for word in str(text).replace(",", " ").split()]
    known = [flag_word(flag) for flag in Flag]
    for word in (word for word in words if word not in known):
        raise ValueError(f"names {word!r}, which is no flag; {nearest(word, known)}")
    return tuple(word for word in known if word in words)


def _records(given: Any) -> Any:
    if given is True:
        raise ValueError("is a number of records; leave it out for 32, or write 0 to turn it off")
    return given


class Waveform(Section):
    """In place of `vary`: the best periodic force that any controller could give one PTO."""

    pto: str | None = None
    """The PTO's name. It may be left out if there is only one."""
    harmonics: Annotated[int, Field(ge=1, le=1000)]
    """The force is a mean and so many harmonics of the frequency at which the sea repeats."""


class Optimise(Section):
    """What `nlfk optimise` varies for each case, and within what limits."""

    vary: Annotated[dict[str, tuple[Angle, Angle]], BeforeValidator(flattened)] = Field(default_factory=dict)
    """One to twelve keys, each with its bounds: `{ "pto.damping" = [1e5, 2e8] }`."""
    waveform: Waveform | None = None
    """In place of `vary`, the best force that any controller could apply: `{ pto = "pto", harmonics = 5 }`."""
    limits: dict[str, Angle] = Field(default_factory=dict)
    """The largest value of any result column: `{ pitch_peak = "60 deg" }`."""
    avoid: Annotated[tuple[str, ...], BeforeValidator(flag_names)] = ()
    """Flags that rule a run out: `["wet_deck"]`."""
    confirm: Annotated[int, Field(ge=0, le=10_000), BeforeValidator(_records)] = 32
    """In a random sea, how many records that the search never saw the setting must survive. 0 turns it off."""
    objective: str | None = None
    """The column to maximise. Default: `mean_electrical_power` if there is one, or else `mean_power`."""
    site: File | None = None
    """A site's sea states. With it, one setting is found for all the swept seas, weighted by occurrence."""

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        if not self.waveform and "vary" not in self.model_fields_set:
            raise ValueError('needs vary, such as vary = { "pto.damping" = [1e5, 1e8] }, or else a waveform')
        remedies = {
            "vary": "keep one, and put any other keys in [sweep]",
            "site": "a waveform is found for each sea, so give the site to nlfk energy",
            "avoid": "use limits, such as deck_immersion_peak = 0 for a dry deck",
        }
        for key in (key for key in remedies if self.waveform and getattr(self, key)):
            raise ValueError(f"has both waveform and {key}; {remedies[key]}")
        return self
