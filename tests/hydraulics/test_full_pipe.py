"""Check values are Kotowski's (2010), recomputed with g = 9.81 and Colebrook's 2.51 and 3.71."""

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pipefit.hydraulics import friction, full_pipe, water
from pipefit.hydraulics.roots import solve_increasing

NU = 1.306e-6
reynolds_numbers = st.floats(3.61, 8).map(lambda power: 10**power)
relative_roughnesses = st.floats(-6, -0.4).map(lambda power: 10**power)


@given(reynolds_numbers, relative_roughnesses)
def test_colebrook_agrees_with_fluids_once_its_constant_is_allowed_for(reynolds, relative):
    expected = fluids.friction.Colebrook(reynolds, relative * 3.7 / 3.71, tol=1e-13)
    assert friction.colebrook(reynolds, relative) == approx(expected, rel=1e-9)


@given(reynolds_numbers, relative_roughnesses)
def test_roughness_comes_back_from_its_friction(reynolds, relative):
    factor = friction.colebrook(reynolds, relative)
    assert friction.relative_roughness(factor, reynolds) == approx(relative, rel=1e-6)


@given(st.floats(0.3, 5), st.floats(0.03, 3), relative_roughnesses)
def test_flow_and_roughness_come_back_from_the_gradient(velocity, diameter, relative):
    flow, roughness = velocity * np.pi * diameter**2 / 4, relative * diameter
    gradient = full_pipe.gradient(flow, diameter, roughness, NU)
    assert full_pipe.flow(gradient, diameter, roughness, NU) == approx(flow, rel=1e-9)
    assert full_pipe.roughness(gradient, flow, diameter, NU) == approx(roughness, rel=1e-6)


@pytest.mark.parametrize(
    ("temperature", "density", "viscosity"),  # IAPWS, at 0.1 MPa
    [(10, 999.70, 1.3059e-3), (20, 998.21, 1.0016e-3), (50, 988.03, 0.5465e-3)],
)
def test_water_matches_the_steam_tables(temperature, density, viscosity):
    assert water.density(temperature) == approx(density, abs=0.02)
    assert water.dynamic_viscosity(temperature) == approx(viscosity, rel=3e-4)


@pytest.mark.parametrize(("k_mm", "velocity"), [(0.003, 10), (0.01, 3.0), (0.02, 1.5), (0.05, 0.6)])
def test_a_plastic_pipe_is_smooth_up_to_the_published_velocity(k_mm, velocity):
    assert 0.2 * friction.smooth_limit(velocity * 0.2 / NU) == approx(k_mm / 1000, rel=0.005)


def test_zones_change_at_the_published_limits():
    # At k/d = 0.001: smooth up to Re = 23,000, and rough from 200/(sqrt(0.0198) 0.001) = 1.42e6.
    reynolds = np.array([0, 2000, 3000, 22_000, 24_000, 1.40e6, 1.45e6])
    zones = friction.zone(reynolds, np.full(7, 0.001), friction.LAWS["colebrook"])
    assert " ".join(zones) == "no flow laminar transitional smooth (I) mixed (II) mixed (II) rough (III)"
    assert friction.sand_smooth_limit(1e5) == approx((18 * 5 - 16.4) / 1e5)


def test_strickler_in_the_rough_zone_is_one_over_manning():
    assert full_pipe.rough_strickler(1.5e-3, 0.4) == approx(77.87, abs=0.005)
    assert 1 / full_pipe.manning_n(friction.colebrook(1e10, 1.5e-3 / 0.4), 0.4) == approx(77.87, rel=5e-4)


def test_smooth_polypropylene_is_close_to_colebrook_with_its_measured_roughness():
    assert friction.polypropylene(1e5) == approx(friction.colebrook(1e5, 0.006 / 70), rel=0.01)


@pytest.mark.parametrize(
    ("diameter", "k", "narrowed", "unchanged"), [(0.1, 1e-3, 0.667, 0.702), (1.0, 3e-3, 0.670, 0.681)]
)
def test_capacity_lost_to_roughness(diameter, k, narrowed, unchanged):
    reynolds = diameter / NU  # the paper keeps Re and k/d as they are in the new bore
    for bore, expected in ((diameter - 2 * k, narrowed), (diameter, unchanged)):
        ratio = (
            friction.colebrook(reynolds, k / diameter)
            / friction.colebrook(reynolds, 0)
            * (diameter / bore) ** 5
        )
        assert full_pipe.capacity_ratio(ratio) == approx(expected, abs=0.001)


def test_half_the_bore_keeps_a_sixth_of_the_capacity_at_constant_n():
    assert full_pipe.bore_ratio(0.157, full_pipe.MANNING_EXPONENT) == approx(0.5, abs=0.001)


def test_relining_loses_a_fifth_of_the_flow():
    assert full_pipe.flow(0.0012, 0.4, 1.5e-3, NU) == approx(0.0722, abs=5e-5)
    assert full_pipe.flow(0.0012, 0.334, 0.1e-3, NU) == approx(0.0578, abs=5e-5)


def test_hazen_williams_and_manning_invert_epanets_losses():
    assert full_pipe.hazen_williams_c(3.82139e-3, 0.02, 0.2) == approx(100, rel=1e-4)
    # EPANET's constant, 4.6344, is 0.6 % under the exact one.
    assert full_pipe.manning_n(full_pipe.friction_factor(3.14906e-3, 0.02, 0.2), 0.2) == approx(
        0.012, rel=0.004
    )


def test_shevelev_uses_the_true_constant_not_the_misprint():
    assert full_pipe.shevelev_gradient(np.pi / 4 * 2, 1.0) == approx(0.00107 * 4)


def test_a_root_out_of_reach_gives_the_nearer_end():
    found = solve_increasing(np.square, np.array([-1, 2, 99, np.nan]), np.zeros(4), np.full(4, 3.0))
    assert found == approx([0, 2**0.5, 3, np.nan], nan_ok=True)


@given(st.floats(0.05, 12), st.floats(-6, 0))
def test_roots_of_steep_and_flat_functions(power, exponent):
    root = 10.0**exponent
    assert solve_increasing(lambda x: x**power, root**power, 0.0, 50.0) == approx(root, rel=1e-7)
