"""Long work: other threads go on, progress shows, and Ctrl-C stops it."""

import multiprocessing
import os
import signal
import subprocess
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support import COMMAND

import sumrate

# With 2^52 pairs at m = 26, this does not end unless it is stopped.
ENDLESS = {"p": "1/2", "engine": "sliced", "budget": float("inf")}


def interrupt_once(condition):
    """A `progress` that has another thread press Ctrl-C. That thread runs only if the GIL is free."""
    pressed = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))

    def progress(label, fraction):
        if pressed.ident is None and condition(label, fraction):
            pressed.start()

    return progress


def test_ctrl_c_stops_a_sweep_and_keeps_what_is_done():
    progress = interrupt_once(lambda label, fraction: label == "H(U,V,W)" and fraction >= 0.5)
    with pytest.raises(KeyboardInterrupt) as caught:
        sumrate.eval("crossed", "H(U,V,W)", m=[2, 26], **ENDLESS, progress=progress)
    done = sumrate.partial(caught.value)
    assert list(done) == [2.75] and done.unfinished[0].kind == "cancelled"
    assert sumrate.eval("crossed", "H(A)", m=6) == 6


def test_ctrl_c_keeps_the_rows_of_a_point_whose_enumeration_is_shared_out():
    progress = interrupt_once(lambda label, _: label == "H(U,V,W)")
    with ThreadPoolExecutor(2) as threads, pytest.raises(KeyboardInterrupt) as caught:
        sumrate.eval("crossed", "m", "H(U,V,W)", m=[26, 28], **ENDLESS, executor=threads, progress=progress)
    assert sumrate.partial(caught.value)[0] in (26, 28)


def test_ctrl_c_stops_the_tasks_on_threads():
    with ThreadPoolExecutor(2) as threads, pytest.raises(KeyboardInterrupt) as caught:
        sumrate.eval(
            "crossed",
            "H(U,V,W)",
            m=26,
            **ENDLESS,
            executor=threads,
            progress=interrupt_once(lambda *_: threads._threads),
        )
    assert sumrate.partial(caught.value) is None


def test_a_small_question_is_answered_while_a_long_one_runs():
    answers = []

    def progress(*_):
        answers.append(sumrate.eval("crossed", "H(A)", m=4))
        raise LookupError

    with pytest.raises(LookupError):
        sumrate.eval("crossed", "H(U,V,W)", m=26, **ENDLESS, progress=progress)
    assert answers == [4]


def test_the_bar_shows_when_it_is_asked_for_and_is_taken_away(monkeypatch):
    written = []

    class Terminal:
        def write(self, text):
            written.append(text)
            if len(written) == 1:
                raise KeyboardInterrupt

        def flush(self):
            pass

    monkeypatch.setattr("sys.stderr", Terminal())
    with pytest.raises(KeyboardInterrupt):
        sumrate.eval("crossed", "H(U,V,W)", m=26, **ENDLESS, progress=True)
    assert "0%" in written[0] and "H(U,V,W)" in written[0]
    assert written[1].strip() == "" and len(written[1]) == len(written[0])


def ask(m):
    return sumrate.eval("crossed", "H(A,B)", m=m, p=0.5).decimal(2000)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    expected = [ask(2), ask(4)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert list(pool.map(ask, [2, 4], timeout=100)) == expected


def test_the_command_takes_ctrl_c_without_a_traceback(tmp_path):
    os.mkfifo(tmp_path / "table.csv")
    with subprocess.Popen([COMMAND, "rates", tmp_path / "table.csv"], stderr=subprocess.PIPE, text=True) as process:
        # Opening the pipe returns once the command is reading it.
        with open(tmp_path / "table.csv", "w"):
            process.send_signal(signal.SIGINT)
            assert process.wait(100) == 130
        assert process.stderr.read() == "error: interrupted\n"
