"""A study as a Gymnasium environment, for reinforcement learning. It needs the extra `gym`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.jobs.plant import Plant
from nlfk_fast.study.cases import Grid
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.schema import Study

try:
    import gymnasium
    from gymnasium.spaces import Box
    from gymnasium.vector.utils import batch_space
except ImportError as error:
    raise ImportError('nlfk_fast.gym needs Gymnasium; run pip install "nlfk_fast[gym]"') from error

__all__ = ["make", "make_vec"]

Seen = dict[str, np.ndarray]


def make(study: StudyLike, sample_time: float, *, observed: Sequence[str] | None = None) -> gymnasium.Env:
    """An environment of the study's own case, with a step of `sample_time` seconds.

    The action is a force for each PTO, within its `force_limit`, and the reward is the energy absorbed [J]. The
    observation holds the columns named in `observed`: by default the elevation, each coordinate and its velocity,
    and the laws' states. `info` has every column. An episode is terminated when the device capsizes or the run
    fails, and truncated when the study's run would end. `reset(seed=)` picks a random sea.
    """
    return _Single(_Episodes(as_study(study).replace({"sweep": {}}), sample_time, observed))


def make_vec(
    study: StudyLike, sample_time: float, num_envs: int | None = None, *, observed: Sequence[str] | None = None
) -> gymnasium.vector.VectorEnv:
    """As `make`, with an environment for each row of `[sweep]`; or, with no sweep, `num_envs` of the one case.

    They are stepped together, and all are truncated together. One that has ended starts again at the next step.
    """
    study = as_study(study)
    if num_envs is not None and num_envs != Grid(study).count:
        if study.sweep:
            raise InputError(
                f"num_envs is {num_envs!r}, but [sweep] has {Grid(study).count} cases; give one or the other"
            )
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs is {num_envs!r}; give a whole number from 1 up")
        if hasattr(study.wave, "seed"):
            study = study.replace({"sweep": {"wave.seed": study.wave.seed + np.arange(num_envs)}})
        elif study.pto:
            study = study.replace({"sweep": {f"pto.{study.pto[0].name}.friction": [study.pto[0].friction] * num_envs}})
    return _Vector(_Episodes(study, sample_time, observed))


class _Episodes:
    """What one environment and many have in common. Arrays have a row for each case."""

    def __init__(self, study: Study, sample_time: float, observed: Sequence[str] | None) -> None:
        if not study.pto:
            raise InputError("the study has no PTO for an agent to drive; add a [[pto]] with a force_limit")
        self.plant, self._names = Plant(study, sample_time), [pto.name for pto in study.pto]
        self.limits = np.column_stack([self.plant._cases.value("pto", p, "force_limit") for p in range(len(study.pto))])
        if not np.isfinite(self.limits).all():
            warn("A PTO has no force_limit, so the action has no bounds; most agents need them.")
        self.seen, self._fresh = self.plant.reset(), True
        if len(skipped := np.flatnonzero(self.seen["status"] == "skipped")):
            raise InputError(f"the wave of case {skipped[0]} is too steep to run; lower it, or lengthen its period")
        coordinates = [*study.dofs, *(pto.coordinate for pto in study.strokes)]
        usual = ["elevation", *(name + end for name in coordinates for end in ("", "_velocity"))]
        usual += [f"{pto.name}_{state}" for pto in study.pto for state in pto.states]
        self.observed = tuple(usual if observed is None else [observed] if isinstance(observed, str) else observed)
        known = [name for name in self.seen if name != "status"]
        for name in set(self.observed or [""]) - set(known):
            raise InputError(f"there is no column {name!r} to observe; {nearest(name, known)}")
        self.action_space = Box(-self.limits.max(axis=0), self.limits.max(axis=0), dtype=np.float64)
        self.observation_space = Box(-np.inf, np.inf, (len(self.observed),), np.float64)
        self._length, self._left = max(math.ceil(self.plant._duration / self.plant.sample_time - 1e-6), 1), 0

    def reset(self, seeds: ArrayLike | None, random: np.random.Generator) -> None:
        """With no seeds, the first episode has the study's own seas, and later ones are drawn."""
        if seeds is None and not self._fresh:
            seeds = random.integers(2**31, size=self.plant.count)
        self.seen, self._left, self._fresh = self.plant.reset(seeds), self._length, False

    def step(self, actions: ArrayLike) -> Floats:
        """Returns the rewards."""
        forces, before = np.asarray(actions, dtype=float), self.seen["energy"]
        if forces.size != self.limits.size:
            raise InputError(f"the action has the shape {forces.shape}; give a force for each PTO of each environment")
        forces = np.clip(forces.reshape(self.limits.shape), -self.limits, self.limits)
        self.seen, self._left = self.plant.step(dict(zip(self._names, forces.T, strict=True))), self._left - 1
        return np.where(np.isin(self.seen["status"], ("ok", "capsized")), _finite(self.seen["energy"] - before), 0.0)

    @property
    def observations(self) -> Floats:
        return _finite(np.column_stack([self.seen[name] for name in self.observed]))

    @property
    def terminated(self) -> Booleans:
        return self.seen["status"] != "ok"

    @property
    def truncated(self) -> bool:
        return self._left <= 0


def _finite(values: Floats) -> Floats:
    """One NaN would spoil all of an agent's weights."""
    return np.where(np.isfinite(values), values, 0.0)


class _Single(gymnasium.Env):
    def __init__(self, episodes: _Episodes) -> None:
        self._episodes, self.observed = episodes, episodes.observed
        self.action_space, self.observation_space = episodes.action_space, episodes.observation_space

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        self._episodes.reset(seed, self.np_random)
        return self._episodes.observations[0], self._info()

    def step(self, action: ArrayLike) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        reward = episodes.step(action).item()
        return episodes.observations[0], reward, bool(episodes.terminated[0]), episodes.truncated, self._info()

    def _info(self) -> dict[str, Any]:
        return {name: values.item() for name, values in self._episodes.seen.items()}


class _Vector(gymnasium.vector.VectorEnv):
    def __init__(self, episodes: _Episodes) -> None:
        self._episodes, self.observed, self.num_envs = episodes, episodes.observed, episodes.plant.count
        self.metadata = {"autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP}
        self.single_action_space, self.single_observation_space = episodes.action_space, episodes.observation_space
        self.action_space = Box(-episodes.limits, episodes.limits, dtype=np.float64)
        self.observation_space = batch_space(episodes.observation_space, self.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Floats, Seen]:
        """A single `seed` gives the environments that one and those after it."""
        seeds = seed + np.arange(self.num_envs) if isinstance(seed, int | np.integer) else seed
        super().reset(seed=None if seeds is None else int(seeds[0]))
        self._episodes.reset(seeds, self.np_random)
        return self._episodes.observations, self._info()

    def step(self, actions: ArrayLike) -> tuple[Floats, Floats, Booleans, Booleans, Seen]:
        episodes, rewards = self._episodes, np.zeros(self.num_envs)
        if episodes.truncated or (ended := episodes.terminated).all():
            episodes.reset(None, self.np_random)
        else:
            rewards = np.where(ended, 0.0, episodes.step(actions))
            if ended.any():
                episodes.seen = episodes.plant._restart(ended)
        truncated = np.full(self.num_envs, episodes.truncated)
        return episodes.observations, rewards, episodes.terminated, truncated, self._info()

    def _info(self) -> Seen:
        """With Gymnasium's masks, which say that every environment has each entry."""
        seen = self._episodes.seen
        return {name: values.copy() for name, values in seen.items()} | dict.fromkeys(
            (f"_{name}" for name in seen), np.ones(self.num_envs, bool)
        )
