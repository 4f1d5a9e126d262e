import multiprocessing
import os
import pickle

import pytest

from relaycoord.execution import processes
from relaycoord.execution.cluster import ClusterExecutor
from relaycoord.execution.processes import ProcessExecutor
from relaycoord.messages import speaking
from tests.support import work


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(params=["processes", "cluster"])
def executor(request):
    if request.param == "processes":
        made = ProcessExecutor(3, delegate=True)
    else:
        made = ClusterExecutor(request.getfixturevalue("scheduler"))
    with made:
        yield made


def test_results_come_in_order_from_workers_that_speak_the_language(executor):
    told = []
    executor.progress = lambda *step: told.append(step)
    with speaking("es"):
        values, pids, languages = zip(*executor.map(work.scaled, 3, range(50), "x"), strict=True)
    assert values == tuple(range(0, 150, 3))
    assert os.getpid() not in pids
    assert set(languages) == {"es"}
    assert told[-1] == ("x", 50, 50)


def test_a_lost_worker_loses_nothing(executor, tmp_path):
    marker = tmp_path / "died"
    found = list(executor.map(work.dies_once, (marker, os.getpid()), range(60), "x"))
    assert marker.exists()
    assert found == [i**2 for i in range(60)]


def test_an_error_in_a_piece_reaches_the_caller(executor):
    with pytest.raises(ZeroDivisionError):
        list(executor.map(work.fails, 3, range(6), "x"))


def test_short_work_starts_no_process():
    before = multiprocessing.active_children()
    with ProcessExecutor(2) as executor:
        assert {pid for _, pid, _ in executor.map(work.scaled, 1, range(9), "x")} == {os.getpid()}
        assert set(multiprocessing.active_children()) <= set(before)


def test_an_interruption_stops_the_workers():
    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt), ProcessExecutor(3, delegate=True) as executor:
        for _ in executor.map(work.scaled, 1, range(1000), "x"):
            raise KeyboardInterrupt
    assert set(multiprocessing.active_children()) <= before


def test_many_short_tasks_start_a_worker(monkeypatch):
    monkeypatch.setattr(processes, "_LONG_STUDY_S", 0.05)
    before = set(multiprocessing.active_children())
    with ProcessExecutor(3) as executor:
        for _ in range(4):
            list(executor.map(work.busily, 0.01, range(3), "x"))
        assert len(set(multiprocessing.active_children()) - before) == 1


def test_the_caller_shares_long_work_with_a_worker():
    with ProcessExecutor(2, modules=("tests.support.work",)) as executor:
        pids = set()
        for pid in executor.map(work.slowly, 0.05, range(2000), "x"):
            pids.add(pid)
            if len(pids) == 2:
                break
    assert os.getpid() in pids
    assert len(pids) == 2


def test_a_resident_is_unpacked_once_while_it_is_in_use():
    packed = pickle.dumps(work.Settled(7))
    first = pickle.loads(packed)
    assert first.value == 7
    assert pickle.loads(packed) is first
    assert pickle.loads(pickle.dumps(work.Settled(7))) is not first
