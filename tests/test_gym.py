import numpy as np
import pytest

import nlfk_fast
from nlfk_fast import InputError, Plant

gymnasium = pytest.importorskip("gymnasium")

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

RANDOM = {"kind": "jonswap", "significant_height": 1.5, "peak_period": 7.0}


@pytest.fixture
def study(sphere):
    return sphere.replace({"wave": RANDOM, "pto.damping": 0.0, "pto.force_limit": 2e5, "solver.duration": 30.0})


# Its advice is to scale the spaces, which Gymnasium's own wrappers do.
@pytest.mark.filterwarnings("ignore:.*(normalized|infinity|render modes)")
def test_gymnasiums_checker_passes(study, sphere):
    from gymnasium.utils.env_checker import check_env

    for one in (study, sphere.replace({"pto.force_limit": 2e5})):
        check_env(env := nlfk_fast.gym.make(one, 0.1))
        assert (env.action_space.low[0], env.action_space.high[0]) == (-2e5, 2e5)


def episode(env, **reset):
    """The energy that a damper takes, in how many steps."""
    (observation, _), rewards, over = env.reset(**reset), [], False
    while not np.any(over):
        observation, reward, _, over, _ = env.step(-1e5 * observation[..., [env.observed.index("heave_velocity")]])
        rewards.append(reward)
    return np.sum(rewards, axis=0).tolist(), len(rewards)


def test_the_reward_is_the_plants_energy_in_the_sea_of_the_seed(study):
    plant, env = Plant(study.replace({"wave.seed": 7}), 0.5), nlfk_fast.gym.make(study, 0.5)
    seen = plant.reset()
    for _ in range(60):
        seen = plant.step({"pto": -1e5 * seen["heave_velocity"]})
    own = episode(env)
    assert episode(env, seed=7) == (pytest.approx(seen["energy"][0]), 60)
    assert len({own, episode(env, seed=7), episode(env), episode(env)}) == 4
    energies, steps = episode(nlfk_fast.gym.make_vec(study, 0.5, 3), seed=5)
    assert (energies[2], steps, len(set(energies))) == (pytest.approx(seen["energy"][0]), 60, 3)


def test_capsize_ends_an_episode_and_a_vector_starts_that_one_again(iswec):
    study = iswec.replace({"pto.force_limit": 5e8, "solver.duration": 12.0})
    env, envs = nlfk_fast.gym.make(study, 0.1), nlfk_fast.gym.make_vec(study, 0.1, 2)
    env.reset()
    alone = [env.step([5e8])]
    while not alone[-1][2]:
        alone.append(env.step([5e8]))
    assert alone[-1][4]["status"] == "capsized" and not alone[-1][3]
    start, count = envs.reset()[0], len(alone)
    steps = [gymnasium.wrappers.vector.DictInfoToList(envs).step([[5e8], [0.0]]) for _ in range(121)]
    observations, rewards, terminated, truncated = (np.array([step[i] for step in steps]) for i in range(4))
    np.testing.assert_array_equal(observations[count : 2 * count + 1, 0], [start[0], *(step[0] for step in alone)])
    assert terminated[count - 1, 0] and rewards[count, 0] == 0 and not terminated[:, 1].any()
    assert list(np.flatnonzero(truncated[:, 1])) == [119]
    np.testing.assert_array_equal(observations[120], start)


def test_a_sweep_gives_the_environments_and_their_bounds(study):
    swept = study.replace({"sweep": {"pto.force_limit": [1e5, 3e5]}})
    envs = nlfk_fast.gym.make_vec(swept, 0.1, observed=["heave", "pto_force"])
    assert envs.action_space.high.tolist() == [[1e5], [3e5]] and envs.reset()[0] in envs.observation_space
    assert list(envs.step(np.full((2, 1), 1e9))[0][:, 1]) == [1e5, 3e5]
    with pytest.raises(InputError, match="did you mean 'heave'"):
        nlfk_fast.gym.make(study, 0.1, observed=["heav"])
