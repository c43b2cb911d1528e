import multiprocessing
import os
import signal
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from conftest import local_cluster
from distributed import Client
from support import assert_close, crossed_uvw

import sumrate


class Inline(Executor):
    """Does each task at once, and lets `meddle` choose the reply from all so far."""

    def __init__(self, meddle=lambda replies: replies[-1]):
        self.meddle, self.replies = meddle, []

    def submit(self, function, *arguments):
        self.replies.append(function(*arguments))
        future = Future()
        try:
            future.set_result(self.meddle(self.replies))
        except OSError as error:
            future.set_exception(error)
        return future


def enumerate_crossed(executor, m=12):
    return sumrate.eval("crossed", "H(U,V,W)", m=m, p=0.1, engine="sliced", executor=executor)


@pytest.fixture(scope="module", params=["inline", "threads", "processes", "dask", "dask's executor"])
def executor(request):
    if request.param.startswith("dask"):
        client = request.getfixturevalue("client")
        yield client if request.param == "dask" else client.get_executor()
        return
    make = {
        "inline": Inline,
        "threads": lambda: ThreadPoolExecutor(1),
        "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    }
    with make[request.param]() as executor:
        yield executor


def test_shares_give_the_exact_value(executor):
    assert_close(enumerate_crossed(executor), crossed_uvw(12, "1/10"))
    # One coset, whose parts merge by key.
    question = ("elementwise", "H(D)")
    assert sumrate.eval(*question, m=4, l=3, engine="sliced", executor=executor) == sumrate.eval(*question, m=4, l=3)


def test_points_give_the_local_table_without_its_files(executor, folder):
    (folder / "law.csv").write_text("a,b,p\n0,0,(1-e)/2\n0,1,e/2\n1,1,1/2\n")
    (folder / "mine.toml").write_text("[[stage]]\nsum = { a = 'A', b = 'B' }\n")
    question = {"q": 2, "e": "0..1:5", "function": "A + B", "scheme": "mine.toml"}
    assert sumrate.rates("law.csv", **question, executor=executor).write("json") == sumrate.rates(
        "law.csv", **question
    ).write("json")


def test_points_and_shares_are_tasks():
    points, shares = Inline(), Inline()
    curve = sumrate.eval("crossed", "H(A)", p="0..1:7", executor=points)
    enumerate_crossed(shares)
    assert len(points.replies) == 7 and len(shares.replies) > 1
    curve.plot()
    assert len(points.replies) == 7


def lose_the_machine(replies):
    if len(replies) == 2:
        raise OSError("the machine is gone")
    return replies[-1]


def reply_of_another_job():
    other = Inline()
    enumerate_crossed(other, m=10)
    return other.replies[0]


@pytest.mark.parametrize(
    ("meddle", "expected"),
    [
        (lambda replies: None if len(replies) == 2 else replies[-1], "missing"),
        (lambda replies: replies[0], "twice"),
        (lambda replies: reply_of_another_job(), "another job"),
        (lambda replies: replies[-1].replace(b"sumrate ", b"sumrate 1", 1), "another version"),
        (lambda replies: replies[-1][:-1], "damaged"),
        (lose_the_machine, "OSError: the machine is gone"),
    ],
)
def test_a_bad_reply_is_caught_before_any_value_is_given(meddle, expected):
    for ask in (
        lambda executor: enumerate_crossed(executor),
        lambda executor: sumrate.eval("crossed", "H(A)", m=[2, 4, 6], executor=executor),
        lambda executor: sumrate.rates("crossed", m=12, only=["km", "sw"], engine="sliced", executor=executor),
        lambda executor: sumrate.region("crossed", m=12, only=["sw", "km"], engine="sliced", executor=executor),
        lambda executor: sumrate.check("crossed", "H(U,V,W) > 0", m=12, engine="sliced", executor=executor),
    ):
        with pytest.raises(sumrate.Error, match=expected) as caught:
            ask(Inline(meddle))
        assert caught.value.kind == "executor"


def test_an_executor_that_fails_is_the_cause_and_the_finished_points_are_kept():
    with pytest.raises(sumrate.Error) as caught:
        sumrate.eval("crossed", "H(A)", m=[2, 4, 6], executor=Inline(lose_the_machine))
    assert isinstance(caught.value.__cause__, OSError) and list(sumrate.partial(caught.value)) == [2]
    closed = ThreadPoolExecutor()
    closed.shutdown()
    with pytest.raises(sumrate.Error, match="after shutdown"):
        enumerate_crossed(closed)


def test_a_cluster_gives_the_local_digits_though_a_worker_is_ended_midway(client):
    def ask(**keywords):
        return sumrate.eval("elementwise", "H(U,V,W)", m=19, engine="sliced", **keywords).decimal(30)

    workers, ended_at = client.run(os.getpid), []

    def end_a_worker(_, fraction):
        if fraction > 0.25 and not ended_at:
            os.kill(min(workers.values()), signal.SIGKILL)
            ended_at.append(fraction)

    local = ask()
    assert len(workers) == 2 and local == sumrate.eval("elementwise", "H(U,V,W)", m=19).decimal(30)
    assert ask(executor=client, progress=end_a_worker) == local
    assert ended_at[0] < 0.9


def test_a_client_that_closes_midway_is_an_error_and_not_a_hang():
    with local_cluster() as cluster, Client(cluster, set_as_default=False) as client:

        def close(*_):
            if client.futures:
                client.close()

        with pytest.raises(sumrate.Error, match="the executor failed"):
            sumrate.eval("crossed", "H(U,V,W)", m=20, engine="sliced", budget=1e6, executor=client, progress=close)


def test_ctrl_c_frees_the_cluster(client):
    def is_counting():
        return any(client.run(lambda dask_worker: dask_worker.state.executing_count).values())

    def interrupt(*_):
        if is_counting():
            raise KeyboardInterrupt

    # These tasks are points with 2^36 pairs each, for an engine that takes an hour over one.
    with pytest.raises(KeyboardInterrupt):
        sumrate.eval(
            "elementwise", "H(D)", m=[18, 19, 20], engine="reference", budget=1e9, executor=client, progress=interrupt
        )
    assert_close(enumerate_crossed(client), crossed_uvw(12, "1/10"))


def test_tasks_wait_for_the_first_worker_with_a_notice(monkeypatch):
    monkeypatch.setattr("sumrate._executor._SILENT_SECONDS", 0)
    with (
        local_cluster(0) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.warns(sumrate.Notice, match="no workers") as caught,
    ):

        def add_a_worker(*_):
            if caught:
                cluster.scale(1)

        assert list(sumrate.eval("crossed", "H(A)", m=[2, 4], executor=client, progress=add_a_worker)) == [2, 4]


def test_a_large_job_goes_to_a_cluster_once(client):
    # The 40,000 outcomes make a job of several hundred kilobytes. B is uniform on 200 symbols whatever A is.
    source = sumrate.Source([["1/40000"] * 200] * 200)
    values = sumrate.eval(source, "H(B|A) - log2(200) + q", q=[211, 223], executor=client)
    assert list(values) == [211, 223]
