import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from lifelinemap import tasks
from lifelinemap.messages import InputError, Message
from lifelinemap.tasks import Cancelled, part_of, run_tasks, share_out


def test_outcomes_keep_the_order_of_the_items_even_when_nested():
    outcomes = run_tasks(lambda row: run_tasks(lambda column: row * column, range(3)), range(4))
    assert outcomes == [[0, 0, 0], [0, 1, 2], [0, 2, 4], [0, 3, 6]]


def test_cancelling_leaves_the_remaining_pieces_undone():
    done = []

    def cancel(share, step):
        raise Cancelled

    with pytest.raises(Cancelled):
        run_tasks(lambda item: (threading.Event().wait(0.01), done.append(item)), range(5000), cancel)
    assert len(done) < 5000


def test_pieces_get_one_matrix_thread_each_and_the_caller_gets_its_own_back():
    def threads(_=None):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    if not threads():
        pytest.skip("this system's BLAS has no thread pool to limit")
    with threadpool_limits(2, "blas"):
        assert run_tasks(threads, range(3)) == [{1}] * 3
        with pytest.raises(ZeroDivisionError):
            run_tasks(lambda item: 1 / item, range(3))
        assert threads() == {2}


def test_a_stage_fills_its_own_stretch_of_the_bar():
    shares = []
    part_of(lambda share, step: shares.append(share), 0.2, 0.6)(0.5, "")
    assert shares == [pytest.approx(0.4)]


def test_an_error_from_another_process_can_still_be_translated():
    error = pickle.loads(pickle.dumps(InputError("Row {row}: {why}", row=3, why=Message("{text}", text="{a}"))))
    assert str(error) == "Row 3: {a}"
    assert error.message.template == "Row {row}: {why}"
    assert error.message.values["why"].template == "{text}"


@pytest.mark.parametrize("helper_is_busy", [False, True])
def test_every_share_is_done_once_whether_or_not_a_helper_is_free(monkeypatch, helper_is_busy):
    done, finished = [], threading.Event()
    with ThreadPoolExecutor(1) as helpers:
        monkeypatch.setattr(tasks, "_helpers", helpers)
        monkeypatch.setattr(tasks, "core_count", lambda: 3)
        blocker = helpers.submit(finished.wait, 30 if helper_is_busy else 0)
        share_out(lambda *share: done.append(share), 8)
        assert sorted(done) == [(0, 3), (1, 3), (2, 3)]
        finished.set()
    assert blocker.result() or not helper_is_busy
