"""An environment is a class that can be read, subclassed and given an id."""

import inspect
import json
import pydoc
import subprocess
import sys
from dataclasses import dataclass, fields, replace

import gymnasium as gym
import numpy as np
import pytest

import fd_baselines
import fd_gym
from fd_gym.envs import registry

pytestmark = [pytest.mark.usefixtures("own_ids"), pytest.mark.filterwarnings("ignore:.*too weak")]
CELL = {"n_ul": 2, "n_dl": 3}
SMALL = {
    "FDCell-v0": CELL,
    "FDTraffic-v0": {**CELL, "n_slots": 12},
    "FDNetwork-v0": {**CELL, "n_slots": 12, "n_cells": 3},
    "FDSubband-v0": {**CELL, "n_frames": 8, "n_cells": 3, "ul_packet_bytes": 2000},
    "FDFullBuffer-v0": {**CELL, "n_slots": 12, "n_cells": 3},
}
BASELINES = {
    "FDCell-v0": ("auction", "hd"),
    "FDTraffic-v0": ("max-weight",),
    "FDNetwork-v0": ("max-weight",),
    "FDNetworkDirect-v0": ("central",),
    "FDSubband-v0": ("DDDSU",),
    "FDFullBuffer-v0": ("auction", "central"),
}


def behind_walls(env_id):
    """Registers Mine-v0, whose uplinks lose 30 dB, and gives the same loss as given gains."""
    base = registry.find(env_id)

    class Walls(base.simulator):
        def __init__(self, scenario, cells, options):
            super().__init__(scenario, replace(cells, ul_gain_db=cells.ul_gain_db - 30), options)

    class MyEnv(base):
        simulator = Walls

    fd_gym.register("Mine-v0", MyEnv)
    settings = SMALL[base.scenario_type.env_id]
    gains = fd_gym.draw_cells(base.scenario_type(**settings), 3).gains()
    return settings, gains | {"ul_gain_db": gains["ul_gain_db"] - 30}


@pytest.mark.parametrize("env_id", registry.BUILT_IN)
def test_each_id_is_a_written_and_exported_class(env_id):
    env = gym.make(env_id).unwrapped
    kind, name = type(env), env_id.replace("-v0", "Env")
    assert getattr(fd_gym, name) is kind
    assert name in fd_gym.__all__
    assert inspect.getsource(kind).startswith(f"class {name}(")
    assert "def step" in "".join(map(inspect.getsource, kind.simulator.__mro__[:-2]))
    env.reset(seed=0)
    assert type(env.simulation) is kind.simulator


@pytest.mark.parametrize("env_id", registry.BUILT_IN)
def test_help_explains_every_setting(env_id):
    kind = registry.find(env_id)
    for documented in (kind, kind.scenario_type):
        text = " ".join(pydoc.plain(pydoc.render_doc(documented)).replace("|", " ").split())
        assert "attrgetter" not in text
        for item in fields(kind.scenario_type):
            assert item.metadata["help"].split()[0] in text.split(f" {item.name}", 1)[1]


@pytest.mark.parametrize("env_id", registry.BUILT_IN)
def test_a_subclasss_simulator_plays_in_single_and_vector_environments(env_id):
    settings, gains = behind_walls(env_id)
    envs = [gym.make("Mine-v0", **settings), gym.make(env_id, gains=gains, **settings)]
    envs += [gym.make(env_id, **settings)]
    mine, given, default = (
        gym.spaces.flatten(e.observation_space, e.reset(seed=0)[0]) for e in envs
    )
    np.testing.assert_allclose(mine, given, rtol=1e-5)
    batch = gym.make_vec("Mine-v0", 2, **settings)
    batch.reset(seed=0)
    assert type(batch.simulation).__name__ == "Walls"
    assert "Flat" in env_id or not np.allclose(mine, default)


@pytest.mark.parametrize("env_id", BASELINES)
def test_the_base_classs_baselines_play_the_subclasss_simulator(env_id):
    settings, gains = behind_walls(env_id)
    policies = fd_baselines.policies(*BASELINES[env_id], env="Mine-v0")
    mine = fd_gym.evaluate(policies, env="Mine-v0", drops=3, **settings)
    given = fd_gym.evaluate(policies, env=env_id, gains=gains, **settings)
    default = fd_gym.evaluate(policies, env=env_id, drops=3, **settings)
    assert mine.summary()["env"] == "Mine-v0"
    for name, metrics in mine.per_drop.items():
        metric = registry.find(env_id).metric_spec.metrics[0]
        np.testing.assert_allclose(metrics[metric], given.per_drop[name][metric])
        assert not np.allclose(metrics[metric], default.per_drop[name][metric])


def test_the_new_id_works_in_pettingzoo_and_in_a_sweep():
    settings, _ = behind_walls("FDNetwork-v0")
    agents = fd_gym.parallel_env(env="Mine-v0", **settings)
    agents.reset(seed=0)
    assert type(agents.simulation).__name__ == "Walls"
    policies, run = fd_baselines.policies("max-weight", env="Mine-v0"), {"env": "Mine-v0"}
    swept = fd_gym.sweep(policies, {"si_db": [-100]}, drops=2, **run, **settings)
    report = fd_gym.evaluate(policies, si_db=-100, drops=2, **run, **settings)
    assert swept.summaries[0]["policies"] == report.summary()["policies"]


def test_a_model_is_scored_in_the_subclass_in_which_it_trained():
    import fd_agents

    settings, _ = behind_walls("FDTrafficFlat-v0")
    envs = fd_agents.make_vec_env("Mine-v0", 2, **settings)
    model = pytest.importorskip("stable_baselines3").PPO("MlpPolicy", envs, device="cpu")
    assert fd_gym.evaluate({"ppo": model}, drops=2, **settings).summary()["env"] == "Mine-v0"


def test_a_policy_of_another_variant_never_plays_the_base_classs_simulator():
    settings, _ = behind_walls("FDNetwork-v0")
    with pytest.raises(fd_gym.InputError, match="only Mine-v0 has the simulator Walls"):
        fd_gym.evaluate(fd_baselines.policies("central", env="Mine-v0"), env="Mine-v0", **settings)


def test_a_subclass_may_add_a_setting_and_change_a_default():
    @dataclass(frozen=True, kw_only=True)
    class Mine(fd_gym.TrafficScenario):
        n_ul: int = 2
        wall_db: float = 10.0

    class MyEnv(fd_gym.FDTrafficEnv):
        scenario_type = Mine

    fd_gym.register("Mine-v0", MyEnv)
    env = gym.make("Mine-v0", wall_db=3).unwrapped
    assert (env.n_ul, env.wall_db, gym.make_vec("Mine-v0", 2).wall_db) == (2, 3, 10)
    assert gym.make("Mine-v0", scenario=fd_gym.TrafficScenario()).unwrapped.n_ul == 8
    with pytest.raises(fd_gym.InputError, match="wall_db must be a number"):
        gym.make("Mine-v0", wall_db="thick")
    with pytest.raises(fd_gym.InputError, match="n_ul would have no effect"):
        type("Other", (fd_gym.FDTrafficEnv,), {"n_ul": 2})


@pytest.mark.filterwarnings("ignore:.*Env.reset")
@pytest.mark.parametrize("method", ["step", "reset", "__init__"])
def test_whatever_would_bypass_an_overridden_method_refuses_it(method):
    calls = []

    def override(self, *args, **keywords):
        calls.append(method)
        return getattr(fd_gym.FDNetworkEnv, method)(self, *args, **keywords)

    fd_gym.register("Mine-v0", type("MyEnv", (fd_gym.FDNetworkEnv,), {method: override}))
    policies = fd_baselines.policies("max-weight", env="Mine-v0")
    fd_gym.play(gym.make("Mine-v0", **SMALL["FDNetwork-v0"]), policies["max-weight"])
    assert calls
    for bypass in (
        lambda: gym.make_vec("Mine-v0", 2),
        lambda: fd_gym.parallel_env(env="Mine-v0"),
        lambda: fd_gym.evaluate(policies, env="Mine-v0"),
        lambda: fd_gym.sweep(policies, {"si_db": [-100]}, env="Mine-v0"),
    ):
        with pytest.raises(fd_gym.InputError, match=f"overrides {method}.*simulator.*wrapper"):
            bypass()


def test_a_pairing_simulators_own_step_is_obeyed_or_refused():
    class Constant(fd_gym.FDCellEnv.simulator):
        def step(self, actions):
            return np.full(len(actions), 7.0), super().step(actions)[1]

    fd_gym.register("Mine-v0", type("MyEnv", (fd_gym.FDCellEnv,), {"simulator": Constant}))
    assert fd_gym.play(gym.make("Mine-v0", **CELL), lambda _: 0) == 21
    with pytest.raises(fd_gym.InputError, match="Constant overrides step"):
        fd_gym.evaluate(fd_baselines.policies("auction"), env="Mine-v0", drops=2)


@pytest.mark.parametrize(("env_id", "key"), [("FDCell-v0", "ul_gain"), ("FDTraffic-v0", "served")])
def test_an_added_observation_is_the_same_in_a_single_environment_and_in_a_batch(env_id, key):
    base = registry.find(env_id)

    class Clock(base.simulator):
        def step(self, actions):
            result = super().step(actions)
            self.state[key] = np.full_like(self.state[key], self.step_count)
            return result

    fd_gym.register("Mine-v0", type("MyEnv", (base,), {"simulator": Clock}))
    for env in (gym.make("Mine-v0", **CELL), gym.make_vec("Mine-v0", 2, **CELL)):
        env.reset(seed=0)
        assert (env.step(env.action_space.sample())[0][key] == 1).all()
    with pytest.raises(fd_gym.InputError, match="overrides observe"):
        type("Other", (Clock,), {"observe": lambda self: 0})


def test_register_names_what_is_wrong():
    class MyEnv(fd_gym.FDCellEnv):
        pass

    for env_id, kind, message in [
        ("FDCell-v0", MyEnv, "is taken"),
        ("CartPole-v1", MyEnv, "is taken"),
        ("no spaces please", MyEnv, "Malformed"),
        ("Mine-v0", fd_gym.FDCellEnv, "your subclass"),
        ("Mine-v0", gym.Env, "your subclass"),
    ]:
        with pytest.raises(fd_gym.InputError, match=message):
            fd_gym.register(env_id, kind)
    with pytest.raises(fd_gym.InputError, match=r"fd_gym\.register"):
        fd_gym.evaluate(fd_baselines.policies(), env=MyEnv)
    fd_gym.register("Mine-v0", MyEnv)
    with pytest.raises(fd_gym.InputError, match="has the id Mine-v0"):
        fd_gym.register("Other-v0", MyEnv)


SCRIPT = """
import dataclasses, json
import fd_baselines, fd_gym
from fd_gym.evaluation import workers

workers._START_DELAY_S[False] = 0  # Or else the run would end before its workers start.

def delays(loss_db):
    class Walls(fd_gym.FDTrafficEnv.simulator):
        def __init__(self, scenario, cells, options):
            weaker = dataclasses.replace(cells, ul_gain_db=cells.ul_gain_db - loss_db)
            super().__init__(scenario, weaker, options)

    class MyEnv(fd_gym.FDTrafficEnv):
        simulator = Walls

    fd_gym.register("Mine-v0", MyEnv)  # The second time, as in a notebook's cell that runs again.
    policies = fd_baselines.policies("max-weight", env="Mine-v0")
    run = {"env": "Mine-v0", "drops": 70, "n_slots": 10}
    reports = (fd_gym.evaluate(policies, jobs=jobs, **run) for jobs in (1, 2))
    return [report.per_drop["max-weight"]["delay_ms"].tolist() for report in reports]

print(json.dumps([delays(0), delays(40)]))
"""


@pytest.mark.slow
def test_a_class_of_a_script_reaches_the_workers():
    default, weak = json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT]))
    assert default[0] == default[1] != weak[0] == weak[1]


TYPED = """
import fd_gym

class MyEnv(fd_gym.FDTrafficEnv):
    simulator = fd_gym.FDTrafficEnv.simulator

fd_gym.register("Mine-v0", MyEnv)
fd_gym.Scenario(n_channels=None, duplex="hybrid").n_channels + 1
fd_gym.SubbandScenario(n_cells=None, frames="DDDSU,XXXXX")
fd_gym.evalute
fd_gym.Scenario(duplex="hybird")
"""


@pytest.mark.slow
def test_mypy_takes_a_subclass_and_finds_misspellings(request, monkeypatch):
    monkeypatch.chdir(request.config.rootpath)
    printed = pytest.importorskip("mypy.api").run(["--follow-imports=silent", "-c", TYPED])[0]
    faulty = [line.split(":")[1] for line in printed.splitlines() if ": error:" in line]
    assert faulty == ["10", "11"], printed
