"""Workers that die, signals, and two commands in one folder."""

import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from mne_vepqc.commands._jobs import Job
from mne_vepqc.commands._store import claim
from mne_vepqc.commands._workers import run_here, run_on_cluster

LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def jobs(tmp_path):
    """The third ends its process; the others stop at once, with their own number."""
    reads = [partial(int, f"job {number}") for number in range(6)]
    reads[2] = partial(os._exit, 9)
    return [
        Job(str(number), read, tmp_path / str(number), {}, (), False)
        for number, read in enumerate(reads)
    ]


def check(outcomes):
    errors = {int(outcome.job.source): outcome.error for outcome in outcomes}
    assert len(outcomes) == 6 and "worker died" in errors.pop(2)
    assert all(f"job {number}" in error for number, error in errors.items())


def test_only_the_job_that_kills_its_process_fails(jobs):
    check(list(run_here(jobs, 2)))


@pytest.mark.filterwarnings("ignore:::distributed")
def test_only_the_job_that_kills_its_dask_worker_fails(jobs, forked_dask_workers):
    options = LOCAL | {"scheduler_kwargs": {"dashboard": False, "allowed_failures": 0}}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        check(list(run_on_cluster(jobs, cluster.scheduler_address, 120)))


@pytest.mark.filterwarnings("ignore:::distributed")
def test_a_scheduler_without_workers_says_so(cli, make_raw):
    make_raw().save("a_raw.fif")
    with LocalCluster(n_workers=0, **LOCAL) as cluster:
        flags = ("--scheduler", cluster.scheduler_address, "--worker-wait", 0.3)
        status, _, err = cli("run", "a_raw.fif", "-e", "flash", *flags)
    assert status == 1 and "has no workers" in err


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it did not happen")


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGKILL"])
def test_a_stopped_command_leaves_no_process(cli, make_raw, name):
    for number in range(6):
        make_raw().save(f"r{number}_raw.fif")
    command = [
        "-m",
        "mne_vepqc",
        "run",
        "r*.fif",
        "-e",
        "flash",
        "-j",
        "2",
        "-o",
        "out",
    ]
    with subprocess.Popen(
        [sys.executable, *command],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        wait_for(lambda: any(Path("out").glob("*/.partial-*")))
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.send_signal(number := getattr(signal, name))
        wait_for(lambda: not any(map(is_alive, children)))
        err = parent.communicate()[1]
    assert len(children) >= 2 and len(list(Path("out").glob("*/*.html"))) < 6
    if name != "SIGKILL":
        assert parent.returncode == 128 + number and "Traceback" not in err
        assert "interrupted" in err and not any(Path("out").glob("*/.partial-*"))


def test_the_next_command_clears_scratch(tmp_path):
    for name in (".partial-a", "rec/.partial-b", "rec/mine"):
        (tmp_path / name).mkdir(parents=True)
    with claim(tmp_path):
        assert not any(tmp_path.rglob(".partial-*"))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["mine", "rec"]


def test_commands_take_turns_in_a_folder(tmp_path, capsys):
    inside, counts = [], []

    def work():
        with claim(tmp_path):
            inside.append(1)
            time.sleep(0.1)
            counts.append(len(inside))
            inside.pop()

    threads = [threading.Thread(target=work) for _ in range(4)]
    with claim(tmp_path):
        for thread in threads:
            thread.start()
        wait_for(lambda: "Waiting for another command" in capsys.readouterr().err)
        assert not counts
    for thread in threads:
        thread.join()
    assert counts == [1] * 4
