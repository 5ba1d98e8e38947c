"""Limiting BLAS to one thread, for work that is made of many small matrix products.

More threads do not speed those up, and wait for one another if a core is busy.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS so that it is limited too)
from threadpoolctl import ThreadpoolController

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
