"""The field test in Kotowski 2010, with check values recomputed from the paper's inputs."""

import pytest
from pytest import approx
from survey_simulation import holds

import pipefit
from survey_tables import codes, section


@pytest.fixture
def fit(datasets):
    return lambda **options: section(datasets / "kwidzyn.csv", **options)


def test_on_the_measured_bore(fit):
    found = fit()
    assert found["k_mm"]["value"] == approx(31.3, abs=0.05)
    assert found["apparent_k_mm"]["value"] == approx(72.1, abs=0.05)
    assert found["manning_n"]["value"] == approx(0.0217, abs=5e-5)
    assert found["hazen_williams_c"]["value"] == approx(64.0, abs=0.05)
    assert found["specific_resistance_s2_m6"]["value"] == approx(0.00725, rel=1e-4)
    assert found["resistance_ratio"]["value"] == approx(5.13, abs=0.005)
    assert (found["deposit_mm"]["value"], found["deposit_basis"]) == (approx(34), "measured")
    assert found["lost_capacity"]["area"] == approx(1 - (927 / 995) ** 2)
    assert sum(found["lost_capacity"].values()) == approx(1 - 5.13**-0.5, abs=0.001)
    assert (found["zone"], codes(found)) == ("rough (III)", [])


def test_with_no_measured_deposit_k_is_apparent_and_the_deposit_is_its_growth(fit):
    found = fit(set="deposit=0")  # a measurement of none is still a measurement
    assert found["deposit_basis"] == "measured"
    found = fit(column="deposit=none")
    assert found["k_mm"]["value"] == approx(72.1, abs=0.05)
    assert found["manning_n"]["value"] == approx(0.0262, abs=5e-5)
    assert (found["deposit_mm"]["value"], found["deposit_basis"]) == (approx(32.4, abs=0.05), "growth")


@pytest.mark.parametrize(
    ("options", "basis", "thickness"),
    [({"assume_k": "3mm"}, "assumed_k", 99.5), ({"deposit_from": "bore-loss"}, "bore_loss", 132.1)],
)
def test_other_assumptions_give_other_deposits(fit, options, basis, thickness):
    found = fit(column="deposit=none", **options)
    assert (found["deposit_mm"]["value"], found["deposit_basis"]) == (approx(thickness, abs=0.1), basis)


@pytest.mark.parametrize(
    ("k", "gain", "resistance"), [("3mm", 0.80, 0.00223), ("4.8mm", (0.00725 / 0.00256) ** 0.5 - 1, 0.00256)]
)
def test_what_cleaning_wins(fit, k, gain, resistance):
    renewal = fit(clean_to_k=k, pump_efficiency="80%")["renewal"]
    head = (0.00725 - resistance) * 7570 * 0.772**2
    assert renewal["flow_gain"]["value"] == approx(gain, abs=0.005)
    assert renewal["head_saved_m"]["value"] == approx(head, rel=0.002)
    assert renewal["power_saved_kw"]["value"] == approx(9.81 * 0.772 * head / 0.8, rel=0.002)


def test_an_assumed_k_does_not_move_the_service_life_of_a_main_whose_deposit_was_measured(datasets):
    results = pipefit.fit_survey(datasets / "kwidzyn.csv", assume_k="3mm").to_dict()
    years = 23 * (0.05 * 995 / 2) / 34
    assert results["ageing_ranking"][0]["years_to_limit"]["value"] == approx(years, abs=0.01)
    assert holds(results["ageing"][0]["years_to_limit"], years)
