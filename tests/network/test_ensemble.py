"""Refits under redrawn errors: their spread, and that it does not matter where they run."""

import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pipefit
from network import town
from network.checks import codes, groups_of
from network.field import TYPICAL, holds
from pipefit.jobs import executors


def drawn(found):
    return found["groups"], found["ensemble"], found["readings"]


def test_where_the_problem_is_nearly_linear_the_ensemble_agrees_with_the_linear_intervals(field, model):
    readings = field.hydrant_tests(town.GAUGES, town.HYDRANTS, TYPICAL, seed=1)
    result = pipefit.calibrate(model, readings, ensemble=79)
    found = result.to_dict()
    widths = [
        [groups_of(found)[name][key]["high"] - groups_of(found)[name][key]["low"] for name in town.SEEN]
        for key in ("ensemble_roughness", "roughness")
    ]
    assert np.mean(np.divide(*widths)) == pytest.approx(1, abs=0.2)
    assert groups_of(found)["farm"]["ensemble_roughness"]["value"] is None

    field.scale_demands(1.0)
    true = field.hydrant_tests(
        ["J23"],
        {node: readings.query("kind == 'hydrant' and id == @node")["value"].item() for node in town.HYDRANTS},
    )
    band = next(each for each in found["ensemble"]["nodes"] if each["node"] == "J23")["lowest_pressure_m"]
    assert holds(band, true.query("kind == 'pressure'")["value"].min())
    assert 0.1 < band["high"] - band["low"] < 3
    assert np.all(np.less_equal(found["readings"]["low"], found["readings"]["high"]))
    assert result.plot("pressure-bands").axes


def test_the_seed_alone_decides_the_result(readings, calibrate):
    here = calibrate(readings, ensemble=5, seed=3)
    assert "small_ensemble" in codes(here)
    with ThreadPoolExecutor(3) as threads:
        assert drawn(calibrate(readings, ensemble=5, seed=3, executor=threads)) == drawn(here)
    assert drawn(calibrate(readings, ensemble=5, seed=3, workers=2)) == drawn(here)
    assert drawn(calibrate(readings, ensemble=5, seed=4)) != drawn(here)


def test_a_run_with_tanks_has_an_ensemble_too(field, calibrate):
    found = calibrate(field.logging([*town.GAUGES, ("level", "Tower")], errors=TYPICAL), ensemble=8)
    linear, spread = (groups_of(found)["old-town"][key] for key in ("roughness", "ensemble_roughness"))
    assert 0.4 < (spread["high"] - spread["low"]) / (linear["high"] - linear["low"]) < 2.5


def test_a_dask_cluster_gives_the_same_result_without_the_models_file(model, readings, calibrate, tmp_path):
    distributed = pytest.importorskip("distributed")
    here = calibrate(readings, ensemble=4)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path / "dask",
    ) as cluster:
        remote = calibrate(
            readings,
            ensemble=4,
            scheduler=cluster.scheduler_address,
            progress=lambda *_: model.unlink(missing_ok=True),
        )
    assert drawn(remote) == drawn(here)


def test_a_scheduler_that_does_not_answer_is_a_plain_error(readings, calibrate, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_PATIENCE", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(pipefit.InputError, match="no Dask scheduler answers"):
            calibrate(readings, ensemble=4, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
