"""The stand-in for IBM Quantum, with every address of the client redirected to it."""

import os
import socket

import pytest
import qiskit_ibm_runtime
from urllib3.util import Retry

from qiskit_loadforecast.hardware import HardwareExecutor, _service
from qiskit_loadforecast.hardware.runs import _waiting
from tests.hardware.standin import StandIn, redirections, sign_in


@pytest.fixture(scope="session")
def running_standin():
    standin = StandIn()
    yield standin
    standin.stop()


@pytest.fixture
def ibm(running_standin, monkeypatch, tmp_path, tmp_path_factory):
    """A fresh stand-in that serves as the saved account. Any other connection fails the test."""
    standin, strays = running_standin, []
    standin.reset()
    for name in [name for name in os.environ if name.startswith("QISKIT_IBM_")]:
        monkeypatch.delenv(name)
    for name, value in redirections(standin.url, tmp_path_factory.mktemp("home")).items():
        monkeypatch.setenv(name, value)
    connect = socket.socket.connect

    def connect_to_standin(self, address):
        if isinstance(address, tuple) and address != ("127.0.0.1", standin.port):
            strays.append(address)
            raise OSError(f"only the stand-in may be reached, not {address}")
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", connect_to_standin)
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: sign_in(standin.url))
    monkeypatch.setattr(_service, "PAUSES", (0.0, 0.0))
    monkeypatch.setattr(_waiting, "_FIRST_POLL", 0.001)
    monkeypatch.setattr(Retry, "sleep", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    yield standin
    assert not strays


@pytest.fixture
def device(ibm):
    """Makes a new executor for the stand-in's seven-qubit device, as a new process would."""

    def make(backend="ibm_nairobi", **options):
        return HardwareExecutor(
            backend, **{"shots": 1024, "max_qpu_seconds": 100, "run_dir": "run", **options}
        )

    return make
