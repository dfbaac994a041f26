"""Running the package in processes of its own, for the tests that stop them."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

SWEEPS = Path(__file__).parent.parent / "sweeps"


def study_file(folder, text="", name="study.toml"):
    """The ISWEC-like floater with its own copy of its files, and `text` added."""
    folder.mkdir(exist_ok=True)
    for file in ("iswec_like.toml", "iswec_like.nc"):
        (folder / file).write_bytes((SWEEPS / file).read_bytes())
    (folder / name).write_text(f'extends = "iswec_like.toml"\n{text}\n')
    return folder / name


def start(*arguments, cwd=None, **environment):
    # A shell's background job ignores Ctrl-C, and would hand that on. A handler is not handed on.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
    )


def finish(process):
    """Its status, stdout and stderr."""
    try:
        out, err = process.communicate(timeout=600)
    finally:
        process.kill()
    return process.returncode, out, err


def wait_for(condition, process):
    deadline = time.monotonic() + 600
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)
