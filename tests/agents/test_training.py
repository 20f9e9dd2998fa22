import signal

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import fd_agents
import fd_gym
from fd_agents.loading import load_agent, untrained
from fd_agents.training.learner import Job
from fd_agents.training.run import Run
from fd_gym.envs.base.config import Config
from fd_gym.errors import InputError

pytestmark = pytest.mark.usefixtures("no_plots")

TINY = {
    "ppo": "--n-ul 3 --n-dl 3",
    "matchnet": "--n-ul 3 --n-dl 3",
    "scheduler": "--n-ul 2 --n-dl 2 --n-slots 10",
}


def weights(folder):
    network, _ = load_agent(folder / "agent.safetensors")
    return torch.nn.utils.parameters_to_vector(network.parameters()).tolist()


@pytest.mark.parametrize(
    ("name", "flags", "metric", "min_gain"),
    [
        ("matchnet", "--updates 15 --n-ul 6 --n-dl 6", "share_of_optimum", 0.05),
        pytest.param(
            "ppo", "--updates 15 --n-ul 8 --n-dl 8", "share_of_optimum", 0.1, marks=pytest.mark.slow
        ),
        pytest.param(
            "scheduler",
            "--updates 20 --n-slots 60 --n-ul 8 --n-dl 8 --ul-load-mbps 2 --dl-load-mbps 2",
            "delay_ms",
            0.0,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_seconds_of_training_beat_the_untrained_network(cli, here, name, flags, metric, min_gain):
    printed = cli(f"train {name} {flags} --out run").out
    policies = {"after": fd_agents.load("run"), "before": untrained(name, 0).as_policy()}
    after, before = fd_gym.evaluate(policies, "run/seed-0", drops=100).per_drop.values()
    gain = (after[metric] - before[metric]) * (-1 if metric == "delay_ms" else 1)
    assert gain.mean() - 2 * gain.std() / 10 > min_gain

    history = load_agent(here / "run/seed-0/agent.safetensors")[1]["history"]
    logged = EventAccumulator("run/seed-0/tensorboard").Reload().Scalars(f"validation/{metric}")
    assert [event.value for event in logged] == pytest.approx([r["validation"] for r in history])
    assert len(list(here.glob("run/seed-0/tensorboard/*"))) == 1
    assert (here / "run/seed-0/learning_curve.png").exists()
    advice = printed.splitlines()[-1].removeprefix("fd-gym ")
    assert "run/seed-0" in cli(f"{advice} --drops 2").out


@pytest.mark.parametrize("name", TINY)
@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_agent(cli, here, monkeypatch, name):
    line, save = f"train {name} {TINY[name]} --updates 7", Run.save

    def save_and_stop(*arguments):
        save(*arguments)
        raise InputError("stopped")

    with monkeypatch.context() as patch:
        patch.setattr(Run, "save", save_and_stop)
        cli(f"{line} --out stopped", code=2)
    assert "has its training finished" in cli("evaluate --policies stopped", code=2).err
    assert "started with si_db" in cli(f"{line} --out stopped --si-db -90", code=2).err

    assert "Resuming" in cli(f"{line} --out stopped").err
    cli(f"{line} --out whole")
    assert weights(here / "stopped/seed-0") == weights(here / "whole/seed-0")


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_run_survives_a_signal(cli, here, start, wait_for, how):
    line = f"train matchnet {TINY['matchnet']} --updates 30"
    process = start(f"{line} --out stopped")
    wait_for((here / "stopped/seed-0/checkpoint.safetensors").exists)
    process.send_signal(how)
    assert "Traceback" not in process.communicate()[1]
    assert "Resuming" in cli(f"{line} --out stopped").err
    cli(f"{line} --out whole")
    assert weights(here / "stopped/seed-0") == weights(here / "whole/seed-0")


@pytest.mark.slow
def test_a_seed_gives_the_same_agent_alone_in_a_pool_and_on_a_cluster(cli, here, cluster):
    line = f"train matchnet {TINY['matchnet']} --updates 10"
    cli(f"{line} --seeds 1 --out alone")
    cli(f"{line} --seeds 0,1 --jobs 2 --out pool")
    cli(f"{line} --seeds 0,1 --cluster {cluster.scheduler_address} --out far")
    alone, pool, far = (weights(here / run / "seed-1") for run in ("alone", "pool", "far"))
    assert alone == pool == far != weights(here / "far/seed-0")
    assert "holds 2 agents" in cli("evaluate --policies far", code=2).err


def test_training_validation_and_test_drops_never_overlap():
    scenario = fd_gym.Scenario(n_ul=1, n_dl=1)
    jobs = [Job("ppo", Config(scenario), seed, 10) for seed in (0, 1)]
    batches = [job.training_cells(update, 16) for job in jobs for update in range(10)]
    batches.append(jobs[0].validation_cells(200))
    with pytest.raises(ValueError, match="seed"):
        fd_gym.evaluate({"any": lambda _: 0}, seed=min(int(each.seed.min()) for each in batches))
    batches += [fd_gym.draw_cells(scenario, 200, seed=seed) for seed in (0, 1)]
    gains = np.concatenate([each.ul_gain_db for each in batches])
    assert len(np.unique(gains)) == len(gains) == 920


def test_a_files_last_tenth_is_kept_for_validation(make_gains):
    cells = fd_gym.load_gains(make_gains(drops=20))
    job = Job("ppo", Config(fd_gym.Scenario(n_ul=2, n_dl=3), cells), 0, 10)
    trained_on = {drop for update in range(10) for drop in job.training_cells(update, 16).drop}
    assert trained_on == set(range(18))
    np.testing.assert_equal(job.validation_cells(100).ul_gain_db, cells.ul_gain_db[18:])


@pytest.mark.parametrize("name", TINY)
def test_testing_on_the_gains_of_training_warns(cli, make_gains, name):
    np.savez("g.npz", **make_gains(drops=10, low=-100))
    slots = "--n-slots 10" * (name == "scheduler")
    cli(f"train {name} --gains g.npz --updates 1 {slots} --out run")
    error = cli("evaluate --gains g.npz --policies run --scenario run/seed-0").err
    assert "trained on these very gains" in error


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("machnet", "did you mean 'matchnet'"),
        ("ppo --seeds one", "whole numbers"),
        ("ppo --updates 0", "updates"),
        ("ppo --n-ul 500", "at most 100 channels"),
        ("ppo --env FDTraffic-v0", "an agent for FDCell-v0"),
        ("linker-tone", "did you mean 'linker-tones'"),
        ("station --ul-deadline-ms 10", "does not observe deadlines"),
        ("framer --traffic vr", "--traffic"),
        ("scheduler --weights sum_rate", "a setting of FDCell-v0"),
    ],
)
def test_bad_input_writes_nothing(cli, here, flags, message):
    assert message in cli(f"train {flags}", code=2).err
    assert not list(here.iterdir())


def test_an_option_that_training_would_ignore_is_refused(cli, here):
    (here / "cell.toml").write_text('env = "FDTraffic-v0"\n[rules]\nhalf_duplex = true\n')
    assert "half_duplex=True" in cli("train scheduler --scenario cell.toml", code=2).err
