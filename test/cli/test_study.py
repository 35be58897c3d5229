import csv
import os
import signal
import socket
import subprocess
import sys

import pytest
from PIL import Image

from rnp_ros.cli.main import main

SURVEY = """
links: [[s, b, 0.6], [b, s, 0.6], [s, p, 1], [p, b, 1]]
bases: [b]
rate: 640
relays: {count: 1, sites: [p]}
"""
TINY = "{runs: 2, seconds: 2, sensors: [10, 10], side: [25, 25], time_limit: 20, %s}"


def arguments(folder, keys, *more):
    (folder / "survey.yaml").write_text(SURVEY)
    (folder / "study.yaml").write_text(TINY % f"measured: survey.yaml, {keys}")
    return ["study", str(folder / "study.yaml"), "-o", str(folder / "out"), *more]


def results_in(folder):
    with (folder / "out" / "results.csv").open() as file:
        return [{**row, "plan_seconds": None} for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert main(arguments(folder, "networks: 1", "--jobs", "1")) == 0
    return folder


def test_every_experiment_has_rows_and_a_plot(finished):
    experiments = {row["experiment"] for row in results_in(finished)}
    assert experiments == {"relays", "ctp", "spanning-tree", "grid", "measured", "reactive"}
    for experiment in experiments:
        with Image.open(finished / "out" / f"{experiment}.png") as plot:
            assert len(plot.getcolors(1 << 24)) > 100
    assert len((finished / "out" / "summary.csv").read_text().splitlines()) == (
        1 + len(results_in(finished)) / 2
    )


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_an_interrupted_study_leaves_no_process_and_carries_on(tmp_path, capsys):
    words = arguments(tmp_path, "networks: 500, experiments: ctp", "--jobs", "1")
    command = [sys.executable, "-m", "rnp_ros", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as study:
        assert study.stderr.readline() == b"1 of 500 trials done\n"
        os.killpg(study.pid, signal.SIGINT)
        _, rest = study.communicate(timeout=60)  # which ends once no process holds the pipe
    assert study.returncode == 130
    assert [line for line in rest.splitlines() if b"trials done" not in line] == [
        b"rnp: interrupted"
    ]

    saved = {path: path.stat().st_mtime_ns for path in (tmp_path / "out" / "trials").iterdir()}
    assert main(arguments(tmp_path, f"networks: {len(saved) + 1}, experiments: ctp")) == 0
    assert f"Resuming: {len(saved)} of" in capsys.readouterr().err
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
    assert len({row["network"] for row in results_in(tmp_path)}) == len(saved) + 1


def test_a_dask_cluster_gives_the_results_that_local_cores_do(finished, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        local_directory=str(tmp_path),
    ) as cluster:
        words = arguments(tmp_path, "networks: 1, experiments: [ctp, measured]")
        assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks >= 15
    local = [row for row in results_in(finished) if row["experiment"] in ("ctp", "measured")]
    assert results_in(tmp_path) == local


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("rnp_ros.sim.study.workers._CONNECT_TIMEOUT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(arguments(tmp_path, "networks: 1", "--scheduler", address)) == 1
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_without_dask_the_extra_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(arguments(tmp_path, "networks: 1", "--scheduler", "nowhere")) == 1
    assert "rnp-ros[dask]" in capsys.readouterr().err
