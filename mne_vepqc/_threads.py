"""Threads: sharing blocks of work among the cores, and limiting BLAS to one thread.

Our work is made of many small matrix products. More BLAS threads do not speed those
up, and wait for one another if a core is busy.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS so that it is limited too)
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from ._progress import showing_progress, step_bar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
#: Each thread holds a block, and more than this many only queue for the interpreter.
MAX_THREADS = 4
#: The threads of a command that has the computer to itself; else zero.
_N_THREADS: ContextVar[int] = ContextVar("n_threads", default=0)

_LOCK, _LIMIT = Lock(), ExitStack()
#: How many calls are inside ``single_threaded`` now, over all Python threads.
_n_users = 0


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()  # cached: finding the libraries takes milliseconds


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS within a block or a decorated function.

    The limit applies to the whole process, so it is lifted only when the last of
    several concurrent calls ends.
    """
    global _n_users
    with _LOCK:
        if not _n_users:
            _LIMIT.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _n_users += 1
    try:
        yield
    finally:
        with _LOCK:
            _n_users -= 1
            if not _n_users:
                _LIMIT.close()


@contextmanager
def working_alone(n_threads: int | None = None) -> Iterator[None]:
    """Let :func:`in_order` use the computer's cores, and show its progress."""
    token = _N_THREADS.set(n_threads or min(cpu_count(), MAX_THREADS))
    try:
        with showing_progress():
            yield
    finally:
        _N_THREADS.reset(token)


def in_order(
    work: Callable[[_Item], _Result], items: Iterable[_Item], label: str = ""
) -> Iterator[_Result]:
    """Yield the work's result for each item, from threads within ``working_alone``.

    The order is that of the items, so sums are rounded alike however many threads there
    are. The work must make no remarks, and leave MNE's log level alone. With a
    ``label``, a progress bar appears if it takes long.
    """
    n_threads = _N_THREADS.get()
    total = len(items) if isinstance(items, Sized) else None
    threaded = n_threads > 1 and total != 1
    results = _in_threads(work, items, n_threads) if threaded else map(work, items)
    return iter(step_bar(results, label, total, "block")) if label else results


@contextmanager
def in_background(work: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Do some work beside the block's; yield a function that returns its result.

    That gains time only if the work is a few long calls outside Python, as reading
    and hashing are. Outside ``working_alone`` it is done when the result is asked for.
    """
    if _N_THREADS.get() < 2:
        yield work
        return
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(work).result


def _in_threads(
    work: Callable[[_Item], _Result], items: Iterable[_Item], n_threads: int
) -> Iterator[_Result]:
    pending: deque[Future[_Result]] = deque()
    pool = ThreadPoolExecutor(n_threads)
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
