"""The limit on BLAS threads."""

from threadpoolctl import threadpool_info, threadpool_limits

from mne_vepqc._threads import single_threaded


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
