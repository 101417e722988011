"""The choice of a device for ``least_busy``."""

import pytest
import torch

import qiskit_loadforecast as qlf
from qiskit_loadforecast.hardware import estimate
from tests.hardware.workloads import ANGLES, forward, one_round


def test_a_device_ten_times_dearer_is_not_chosen_for_a_shorter_queue(ibm, device):
    ibm.queues = {"ibm_nairobi": 0, "ibm_perth": 1}
    ibm.chips["ibm_nairobi"].rep_delay = 4e-3
    executor = device("least_busy")
    executor.execute(one_round)
    assert executor.name == ibm.jobs[0].request["backend"] == "ibm_perth"


@pytest.mark.parametrize(("rows", "chosen"), [(1, "ibm_nairobi"), (50, "ibm_fez")])
def test_a_small_chip_is_dearer_only_for_many_rows(ibm, rows, chosen):
    del ibm.queues["ibm_perth"]
    assert (
        estimate(lambda executor: one_round(executor, [*ANGLES[:6]] * rows), "least_busy").backend == chosen
    )


def test_a_device_that_is_too_small_is_passed_over(ibm):
    del ibm.queues["ibm_perth"]
    work = forward(qlf.nn.HQGRU(2, 2, n_qubits=8, topology="chain"), torch.rand(1, 1, 2))
    assert estimate(work, "least_busy").backend == "ibm_fez"
