"""A run that is killed at any stage resumes in another process, and pays for each chunk once."""

import multiprocessing
import os
import re
import signal
import time

import pytest

from qiskit_loadforecast import InputError
from qiskit_loadforecast.hardware import cancel_run, run_status
from tests.hardware.child import run_in_child
from tests.hardware.workloads import assert_right, two_rounds

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and a fork server")


@pytest.fixture
def start(ibm):
    """Starts ``two_rounds`` in a process of its own. A fork server pays for the imports once."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["qiskit_loadforecast.hardware"])
    children = []

    def start_child(die_at=None):
        arguments = (ibm.url, dict(os.environ), os.getcwd(), die_at)  # noqa: PTH109 (it must be text)
        children.append(context.Process(target=run_in_child, args=arguments))
        children[-1].start()
        return children[-1]

    yield start_child
    for child in children:
        child.kill()
        child.join()


def assert_resumes(ibm, device, child):
    child.join(120)
    assert child.exitcode == -signal.SIGKILL
    ibm.watch = lambda method, path: None
    assert_right(device().execute(two_rounds))
    assert [job.status for job in ibm.jobs] == ["Completed", "Completed"]


# Each round writes the header, its inputs, the record, the job's id, the result, and the record again. The
# header is also written for the Batch's opening and closing, and at the end.
@pytest.mark.parametrize("write", range(1, 16))
def test_a_kill_before_each_write_of_the_ledger(ibm, device, start, write):
    assert_resumes(ibm, device, start(die_at=write))


@pytest.mark.parametrize("request_", ["POST /api/jobs", "GET /api/jobs/job0", "GET /api/jobs/job1/results"])
def test_a_kill_while_the_service_answers(ibm, device, start, request_):
    def kill(method, path):
        if re.fullmatch(request_, f"{method} {path}"):
            child.kill()

    ibm.watch = kill
    child = start()
    assert_resumes(ibm, device, child)


def test_a_run_in_another_process_is_not_joined_but_can_be_watched_and_cancelled(ibm, device, start):
    ibm.held = True
    child = start()
    deadline = time.monotonic() + 120
    while not (ibm.jobs and ibm.jobs[0].polls) and time.monotonic() < deadline:
        time.sleep(0.02)
    with pytest.raises(InputError, match="in use by another run"):
        device().execute(two_rounds)
    assert [job.state for job in run_status("run").jobs] == ["queued"]
    assert cancel_run("run") == ["job0"]
    child.join(120)
    assert child.exitcode == 2
    assert [job.status for job in ibm.jobs] == ["Cancelled"]
