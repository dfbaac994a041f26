"""Ctrl-C ends any command within a few seconds, whatever it is doing."""

import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from typing import NoReturn

_INTERRUPTED = 130
"""The exit status after Ctrl-C."""
_GRACE = 2.5
"""How long a command may take to tidy up [s]."""
_SHOW_CURSOR = "\x1b[?25h"

_parting = ["Stopped."]
_leaving = threading.Lock()


def say_when_stopped(advice: str) -> None:
    """Add to the last words of the command."""
    _parting[1:] = [advice]


@contextlib.contextmanager
def ending_at_interrupt() -> Iterator[None]:
    """The command unwinds by KeyboardInterrupt if it can, and the process then ends without waiting for threads.

    Python raises that only between its own instructions, so compiled code delays it, and a callback of the
    compiler swallows it. A second thread therefore hears of the signal too, and ends the process after a grace.
    That is safe because every file is put in place in one step.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard, drained, usual = threading.Event(), threading.Event(), sys.unraisablehook
    listening, ringing = socket.socketpair()
    ringing.setblocking(False)

    def watch() -> None:
        while (number := listening.recv(1)) and number[0] != signal.SIGINT:
            pass
        if number:
            heard.set()
        drained.set()
        if number:
            time.sleep(_GRACE)
            _leave()
        listening.close()

    threading.Thread(target=watch, daemon=True).start()
    before = signal.set_wakeup_fd(ringing.fileno())
    sys.unraisablehook = lambda lost: None if heard.is_set() or lost.exc_type is KeyboardInterrupt else usual(lost)
    try:
        yield
    finally:
        try:
            signal.set_wakeup_fd(before)
            ringing.close()
            drained.wait()
            if heard.is_set():
                sys.stdout.flush()
        finally:
            # Libraries turn an interrupt into errors of their own, which are then of no interest.
            if heard.is_set():
                _leave()
        sys.unraisablehook = usual


def _leave() -> NoReturn:
    try:
        _leaving.acquire()
        # A progress bar may have hidden the cursor.
        print(_SHOW_CURSOR * sys.stderr.isatty() + " ".join(_parting), file=sys.stderr, flush=True)
    finally:
        os._exit(_INTERRUPTED)
