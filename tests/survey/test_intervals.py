import lmfit
import numpy as np
import pytest
from pytest import approx
from survey_coverage import coverage
from survey_simulation import AT_SMOOTH_LIMIT, NOISE, SETTINGS, SHARED, Setting, head_loss, holds, simulate

from survey_tables import section, sections, table, width

EXACT = dict.fromkeys(SHARED | NOISE, 0)


@pytest.mark.parametrize("name", SETTINGS)
def test_95_per_cent_intervals_hold_the_truth_93_to_97_times_in_100(name):
    found = coverage(SETTINGS[name], 1500)
    assert [0.93 <= found[key] <= 0.97 for key in ("k_mm", "manning_n", "resistance_ratio")] == [True] * 3, (
        found
    )


@pytest.mark.parametrize("name", AT_SMOOTH_LIMIT)
def test_at_the_smooth_limit_they_hold_it_up_to_99_times(name):
    found = coverage(AT_SMOOTH_LIMIT[name], 1500)
    assert 0.93 <= found["k_mm"] <= 0.99
    assert found["alarms"] < 0.02


def test_another_confidence_level_holds_too():
    setting = Setting()
    fitted = sections(simulate(setting, 1500, seed=2)[0], sigma=setting.sigma, confidence=0.8)
    assert np.mean([holds(each["k_mm"], 1.5) for each in fitted]) == approx(0.8, abs=0.03)


def test_a_bore_from_flow_and_velocity_has_intervals_that_hold():
    setting, random = Setting(5e-3, 0.18), np.random.default_rng(3)
    frame, bores = simulate(setting, 1500, seed=4)
    flow = np.array(setting.velocities) * 0.18**2 / bores[:, None] ** 2
    velocity = (
        flow
        * (1 + 0.02 * random.standard_normal((1500, 1)))
        * (1 + 0.01 * random.standard_normal(flow.shape))
    )
    frame = frame.assign(**{"diameter [mm]": 200, "velocity [m/s]": velocity.ravel()})
    fitted = sections(frame, sigma=setting.sigma | {"diameter": 0, "velocity_noise": "1%"})
    assert 0.93 <= np.mean([holds(each["k_mm"], 5) for each in fitted]) <= 0.97
    assert (
        0.93
        <= np.mean([holds(each["deposit_mm"], 100 - 500 * d) for each, d in zip(fitted, bores, strict=True)])
        <= 0.97
    )


def test_the_batched_fit_is_a_plain_lmfit_fit_when_only_the_gauge_is_noisy():
    setting = Setting(errors=EXACT | {"head_noise": 0.05})
    frame, _ = simulate(setting, 5, seed=5)
    fitted = sections(frame, sigma=setting.sigma)
    for found, (_, rows) in zip(fitted, frame.groupby("section", sort=False), strict=True):
        model = lmfit.Model(lambda flow, k: head_loss(flow, 0.2, 500, k / 1000, 1.30629e-6))
        k = model.fit(
            rows["head_loss [m]"].to_numpy(),
            flow=rows["flow [L/s]"].to_numpy() / 1000,
            k=1.0,
            weights=np.full(6, 1 / 0.05),
            scale_covar=False,
        ).params["k"]
        assert found["k_mm"]["value"] == approx(k.value, rel=1e-4)
        assert width(found["k_mm"]) == approx(2 * 1.96 * k.stderr, rel=0.01)


def test_repeats_do_not_average_out_a_shared_error():
    few, many = (section(table(flows=[30] * count), sigma=EXACT | {"flow_scale": "2%"}) for count in (2, 200))
    assert many["k_mm"] == approx(few["k_mm"], rel=1e-4)
    # Head goes as the flow squared, so the resistance is known to twice the meter's error.
    resistance = many["specific_resistance_s2_m6"]
    assert np.log(resistance["high"] / resistance["value"]) == approx(1.96 * 2 * 0.02, rel=0.02)


def test_with_every_error_turned_off_the_interval_is_a_point():
    assert width(section(table(), sigma=EXACT)["k_mm"]) < 0.002


@pytest.mark.parametrize("source", ["flow_scale=10%", "diameter=10mm", "length=15%", "head_offset=1m"])
def test_the_budget_names_the_limiting_instrument(source):
    budget = section(table(flows=[30]), sigma=source)["error_budget"]
    assert budget["limited_by"] == source.partition("=")[0]
    assert sum(budget["shares"].values()) == approx(1, abs=0.005)


def test_the_advised_flow_halves_the_interval():
    sigma = {"head_offset": "0.1m"}
    slow = section(table(flows=[12]), sigma=sigma)
    faster = section(table(flows=[slow["error_budget"]["halving_flow_l_s"]]), sigma=sigma)
    assert width(faster["k_mm"]) / width(slow["k_mm"]) == approx(0.5, abs=0.05)
    assert faster["error_budget"]["halving_flow_l_s"] is None
