"""A stopped run ends its own threads and no others, and Ctrl-C ends a command whatever it is doing."""

import signal
import sys
import threading
import time

import numpy as np
import pytest
from processes import finish, start, wait_for

import nlfk_fast
from nlfk_fast import cache, cancellation
from nlfk_fast.scheduler.threads import in_threads
from nlfk_fast.waves.spectral import SpectralSea


def test_workers_stop_with_their_run_and_with_the_run_that_encloses_it():
    running, ended = threading.Barrier(3, timeout=60), threading.Semaphore(0)

    def endless(_):
        running.wait()
        try:
            while True:
                cancellation.check()
                time.sleep(0.001)
        finally:
            ended.release()

    def work(task):
        if task:
            return list(in_threads(endless, range(2), 2))
        running.wait()
        raise KeyboardInterrupt

    bystander = in_threads(lambda task: cancellation.check() or task, range(50), 2)
    first = next(bystander)
    with pytest.raises(KeyboardInterrupt):
        list(in_threads(work, range(2), 2))
    assert ended.acquire(timeout=60) and ended.acquire(timeout=60)
    assert sorted([first, *bystander]) == list(range(50))


def test_long_loops_heed_a_stop(iswec):
    sea = SpectralSea(np.array([0.5]), np.array([1.0]), np.zeros(1), np.inf, 9.81, 3)
    timed = iswec.replace({"solver.duration": 30.0})
    nlfk_fast.sweep(timed, jobs=1)
    (stop := threading.Event()).set()
    for work in (
        lambda: nlfk_fast.sweep(timed, jobs=1),
        lambda: sea.sample([5.0], [0.0], [0.0]),
        lambda: cache.cached("test", "key", dict),
    ):
        with pytest.raises(cancellation.Cancelled), cancellation.stopped_by(stop):
            work()


# Stand-ins for a command that is busy in Python, in compiled code, and in a callback that swallows the interrupt.
BUSY = """
import ctypes, hashlib, pathlib, sys, time
from nlfk_fast.cli import app, main

def spin():
    pathlib.Path(sys.argv[2]).touch()
    while True:
        time.sleep(0.01)

@app.command()
def busy(mark: str, how: str):
    if how == "python":
        spin()
    ctypes.CFUNCTYPE(None)(spin)()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["python", "compiled"])
def test_ctrl_c_ends_a_command_with_no_traceback(tmp_path, how):
    process = start("-c", BUSY, "busy", tmp_path / "busy", how)
    try:
        wait_for((tmp_path / "busy").exists, process)
        process.send_signal(signal.SIGINT)
        process.wait(60)  # Left alone, it would take half an hour.
        status, _, err = finish(process)
    finally:
        process.kill()
    assert (status, err.strip()) == (130, "Stopped.")
