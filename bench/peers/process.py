"""Runs work in a process of its own, under caps on time and memory."""

import multiprocessing
import os
import resource
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

UNTIMED_SECONDS = 60  # The cap on each stretch of work that is not timed, such as building a model.


class Clock:
    """Times a `with` block. At the cap, SIGALRM ends the process, even inside a solver's native code."""

    def __init__(self, cap: float) -> None:
        self.cap = cap
        self.seconds = 0.0

    def __enter__(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, self.cap)
        self.start = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds = time.perf_counter() - self.start
        signal.setitimer(signal.ITIMER_REAL, 0)


def cap_memory(gigabytes: float) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9),) * 2)


def isolated(work: Callable[[], dict[str, Any]], seconds: float, gigabytes: float) -> dict[str, Any]:
    """What `work` returns, or the outcome that kept it from returning. `seconds` is how long its clocks may run."""

    def child(pipe: Connection) -> None:
        cap_memory(gigabytes)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Some solvers print a banner whatever their options say.
        try:
            pipe.send(work())
        except Exception as error:  # noqa: BLE001 (a solver may raise anything, and the comparison must go on)
            pipe.send({"outcome": "memory" if isinstance(error, MemoryError) else "failed", "note": repr(error)[:200]})

    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=child, args=(writer,))
    process.start()
    writer.close()
    try:
        if not reader.poll(seconds + UNTIMED_SECONDS):
            return {"outcome": "failed", "note": "building the model took too long"}
        return dict(reader.recv())
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGALRM:
            return {"outcome": "timeout", "seconds": seconds}
        return {"outcome": "failed", "note": f"exit code {process.exitcode}"}
    finally:
        process.kill()
        process.join()
