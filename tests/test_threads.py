"""The limit on BLAS threads."""

import time

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mne_vepqc._threads import in_order, single_threaded, working_alone


def test_blas_gets_its_threads_back_when_the_last_user_leaves():
    def threads():
        found = [lib for lib in threadpool_info() if lib["user_api"] == "blas"]
        return min((lib["num_threads"] for lib in found), default=1)

    with threadpool_limits(2):
        before = threads()
        first, second = single_threaded(), single_threaded()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == 1
        second.__exit__(None, None, None)
        assert threads() == before


def test_results_and_errors_come_in_the_order_of_the_items():
    def work(item):
        time.sleep(0.01 * (item % 3 == 0))
        return 1 / (9 - item)

    found = []
    with working_alone(3), pytest.raises(ZeroDivisionError):
        found.extend(in_order(work, range(20)))
    assert found == [1 / n for n in range(9, 0, -1)]
