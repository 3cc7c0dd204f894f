"""How a fit shares its process: signals, the GIL, forks and X itself."""

import multiprocessing
import os
import signal
import threading
import tracemalloc

import numpy as np
import pytest

from regweave import JointRegressor, make_joint_regression
from regweave._convert import threads


@pytest.fixture
def ctrl_c_raises():
    """A script's background jobs start with SIGINT ignored, and Python then installs no handler for it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("ctrl_c_raises")
def test_ctrl_c_from_another_thread_stops_an_endless_fit(frames):
    # The timer's thread can run only if the fit has released the GIL.
    endless = JointRegressor(5, 2, step_w=1e-3, step_omega=1e-3, n_steps=10**15)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        endless.fit(*frames)
    assert not hasattr(endless, "coef_")


def test_verbose_shows_progress(frames, capsys):
    JointRegressor().fit(*frames)
    assert capsys.readouterr().err == ""
    JointRegressor(verbose=True).fit(*frames)
    assert "candidates scored" in capsys.readouterr().err


@pytest.mark.parametrize("order", "CF")
def test_numpy_never_copies_x(order):
    x, y = make_joint_regression(500, 4000, 2, random_state=0)
    x = np.array(x, order=order)
    x.flags.writeable = False
    tracemalloc.start()
    JointRegressor().fit(x, y).predict(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10


def score(x, y):
    return JointRegressor().fit(x, y).score(x, y)


def test_a_forked_child_can_fit(frames):
    expected = score(*frames)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(score, frames).get() == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_a_negative_n_jobs_counts_from_the_cores_that_are_allowed(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("RAYON_NUM_THREADS", "37")
    assert [threads(n_jobs) for n_jobs in (-1, -2, -99, 3)] == [37, 36, 1, 3]

    for name in ("RAYON_NUM_THREADS", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        assert threads(-1) == 1
    finally:
        os.sched_setaffinity(0, cores)
