"""The formulas, against Wartalski's examples, the fluids library and numerical integration."""

import numpy as np
import pytest
from fluids.friction import Colebrook
from fluids.open_flow import V_Manning
from pytest import approx
from scipy.integrate import quad

from pipefit.hydraulics import part_full

WALL = (0.4e-3, 1.308e-6)


def test_wartalskis_750_mm_sewer_carries_400_litres_two_thirds_full():
    depth = part_full.normal_depth(0.4, 0.75, 0.002, *WALL)
    assert depth / 0.75 == approx(0.673, abs=5e-4)
    assert part_full.velocity(depth, 0.75, 0.002, *WALL) == approx(1.27, abs=0.005)
    assert part_full.flow(0.75, 0.75, 0.002, *WALL) == approx(0.5717, abs=1e-4)


@pytest.mark.parametrize(
    ("diameter", "sewage", "storm"), [(100, 8.1, 6.0), (225, 3.6, 2.7), (400, 2.0, 1.5), (1050, 0.8, 0.6)]
)
def test_least_slopes_are_those_of_wartalskis_table(diameter, sewage, storm):
    slopes = [1000 * part_full.least_slope(diameter / 1000, limit) for limit in part_full.CLEANSING.values()]
    assert slopes == approx([sewage, storm], abs=0.051)


@pytest.mark.parametrize(("depth", "silt"), [(0.1, 0.0), (0.3, 0.05), (0.39, 0.25)])
def test_the_section_over_silt_is_the_integral_of_its_chords(depth, silt):
    def half_chord(level):
        return np.sqrt(level * (0.4 - level))

    area = quad(lambda level: 2 * half_chord(level), silt, depth)[0]
    wall = quad(lambda level: 0.4 / half_chord(level), silt, depth)[0]
    assert part_full.area(depth, 0.4, silt) == approx(area)
    assert part_full.wetted_perimeter(depth, 0.4, silt) == approx(wall + 2 * half_chord(silt))


def test_colebrook_and_manning_agree_with_fluids_on_the_hydraulic_radius():
    radius = float(part_full.hydraulic_radius(0.15, 0.5))
    velocity = float(part_full.velocity(0.15, 0.5, 0.004, *WALL, "colebrook"))
    friction = Colebrook(4 * radius * velocity / WALL[1], WALL[0] / (4 * radius))
    assert friction * velocity**2 / (8 * 9.81 * radius) == approx(0.004, rel=2e-3)  # fluids has 3.7 for 3.71
    assert part_full.velocity(0.15, 0.5, 0.004, 0.013, 0, "manning") == approx(
        V_Manning(radius, 0.004, 0.013)
    )


@pytest.mark.parametrize("law", part_full.LAWS)
def test_a_dry_pipe_carries_nothing_and_too_much_flow_has_no_depth(law):
    wall = (0.013, 0.0) if law == "manning" else WALL
    assert part_full.flow(np.array([-0.1, 0.0, 0.05]), 0.4, 0.003, *wall, law, 0.05).tolist() == [0, 0, 0]
    assert np.isnan(part_full.normal_depth(1.0, 0.4, 0.003, *wall, law))
