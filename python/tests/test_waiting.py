"""What a notebook's user sees while a run goes on, and after it."""

import html
import os
import signal
import threading
import time

import pytest

import modelpoint

# Minutes of work.
ENDLESS = {"economy.hull_white.paths": 20_000}


@pytest.fixture(scope="module")
def slow(example):
    return example("unit_linked_endowment", 20_000)


def test_ctrl_c_from_another_thread_stops_a_run_that_shows_its_progress(slow, term, capsys):
    """That thread runs only if the run has released the GIL."""
    shown = []

    def interrupt():
        for _ in range(600):
            shown.append(capsys.readouterr().err)
            if "tasks" in "".join(shown):
                break
            time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        modelpoint.value(slow, set=ENDLESS, progress=True)
    assert "tasks" in "".join(shown)
    assert len(modelpoint.value(term).totals) > 0


def test_a_result_shows_its_report(term, tmp_path):
    result = modelpoint.compress(term)
    assert html.escape((result.save(tmp_path) / "report.html").read_text()) in result._repr_html_()


def test_missing_workers_are_a_run_error(term):
    with pytest.raises(modelpoint.RunError, match="worker"):
        modelpoint.value(term, workers=modelpoint.Workers(find=list, wait=1))
