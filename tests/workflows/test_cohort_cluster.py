"""Cohorts on a Dask cluster, whose workers are processes of their own on loopback."""

import os
import socket
from pathlib import Path

import dask
import psutil
import pytest
from pandas.testing import assert_frame_equal

import skeeg
from skeeg.cli import main
from skeeg.workflows import process_cohort

from helpers import new_cluster

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    with new_cluster() as client:
        yield client


def contents(folder):
    files = {path.relative_to(folder): path for path in Path(folder).rglob("*")}
    return {
        name.as_posix(): path.read_bytes()
        for name, path in files.items()
        if path.is_file() and not any(part.startswith(".") for part in name.parts)
    }


@pytest.mark.filterwarnings("ignore:Choosing a threshold")
@pytest.mark.parametrize("task", ["seizures", "swi", "stage", "pges"])
def test_it_writes_what_a_serial_run_does(client, bids, pges_model, task):
    Path("bids/bad.edf").write_text("no recording")
    options = {"seizures": {"train": "bids"}, "pges": {"load": pges_model}}.get(
        task, {}
    )
    serial = process_cohort(task, bids, out="serial", report="serial", **options)
    options["scheduler"] = client.scheduler.address
    remote = process_cohort(task, bids, out="remote", report="remote", **options)
    assert_frame_equal(remote.table, serial.table)
    assert list(remote.errors) == ["bids/bad.edf"]
    assert contents("remote") == contents("serial")


def test_the_command_leaves_the_reading_to_the_workers(client, ward, monkeypatch):
    flags = ["swi", "ward/a.edf", "--out", "t.csv"]
    monkeypatch.setattr(
        "sys.argv", ["skeeg", *flags, "--scheduler", client.scheduler.address]
    )
    monkeypatch.delattr("skeeg.workflows.spikewave._task.read_voltages")  # only here
    with pytest.raises(SystemExit, match="0"):
        main()
    assert "ward/a.edf,,all,60" in Path("t.csv").read_text()


def test_a_worker_with_another_skeeg_is_refused(client, ward, monkeypatch):
    monkeypatch.setattr(skeeg, "__version__", "99.0")
    with pytest.raises(ValueError, match=r"A worker has skeeg .* and the caller 99\.0"):
        process_cohort("swi", ward, scheduler=client)


def test_a_scheduler_that_does_not_answer_is_named(ward):
    with (
        socket.socket() as closed,
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
    ):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ValueError, match=f"{address} cannot be reached"):
            process_cohort("swi", ward, scheduler=address)


def test_a_worker_that_is_killed_midway_costs_nothing(client, record, monkeypatch):
    from skeeg.workflows.cohort import _run

    for i in range(16):
        record(f"lab/{i}.edf")
    serial = process_cohort("swi", "lab", out="serial", report="serial")
    write, busy = _run.write_claimed, []

    def write_and_kill(*arguments):
        # Both workers may happen to be idle at the first result, so wait for a later.
        if not busy and any((tasks := client.processing()).values()):
            victim = max(tasks, key=lambda worker: len(tasks[worker]))
            busy.append(len(tasks[victim]))
            psutil.Process(pids[victim]).kill()
        return write(*arguments)

    pids = client.run(os.getpid)
    monkeypatch.setattr(_run, "write_claimed", write_and_kill)
    remote = process_cohort(
        "swi", "lab", out="remote", report="remote", scheduler=client
    )
    assert busy
    assert_frame_equal(remote.table, serial.table)
    assert contents("remote") == contents("serial")
