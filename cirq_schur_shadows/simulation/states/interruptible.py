"""Call LAPACK so that Ctrl-C stops it.

Python sees a signal only after a call returns, and cannot stop a thread. So a long call runs in a
child process, which imports NumPy and SciPy alone.
"""

from __future__ import annotations

import concurrent.futures
import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

# Below this many multiplications, a call ends about as soon as a child could start it.
_LONG_WORK = 2**31
_POLL_SECONDS = 0.2
_CHILD = (
    "import pickle, sys; call = pickle.load(sys.stdin.buffer);"
    "pickle.dump(call(), sys.stdout.buffer, 5)"
)


def interruptibly(call: Callable[[], Any], work: int, tick: Callable[[], object]) -> Any:
    """Return ``call()``, which takes about `work` multiplications, and call `tick` meanwhile.

    If no child can do it, this process does, and so raises the call's own error.
    """
    if work < _LONG_WORK or not sys.executable or getattr(sys, "frozen", False):
        return call()
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        )
    except OSError:
        return call()
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        try:
            answer = thread.submit(_ask, child, call)
            while not concurrent.futures.wait([answer], _POLL_SECONDS).done:
                tick()
        finally:
            child.kill()
    return call() if answer.exception() else answer.result()


def _ask(child: Any, call: Callable[[], Any]) -> Any:
    with child:
        with contextlib.closing(child.stdin):
            pickle.dump(call, child.stdin, 5)
        return pickle.load(child.stdout)
