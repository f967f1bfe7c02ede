"""`calc.rising_main`: the checks of a pumped sewer."""

import math
from typing import Unpack

from pipefit.calc.calculation import Calculation
from pipefit.calc.draft import Draft
from pipefit.calc.flows import read_flow, read_gradient, read_length
from pipefit.calc.inputs import Typed, at_most_one, option, within
from pipefit.calc.pumped import cheapest, main
from pipefit.calc.pumped.cheapest import BuildCosts
from pipefit.calc.pumped.grit import Grit
from pipefit.calc.pumped.valve import add_named_valve, add_stated_valve
from pipefit.calc.walls import WallOptions, Walls, read_diameter
from pipefit.errors import InputError
from pipefit.fitting.record import Estimate
from pipefit.hydraulics import full_pipe, solids, water


def rising_main(
    *,
    flow: Typed | None = None,
    velocity: Typed | None = None,
    diameter: Typed | None = None,
    length: Typed | None = None,
    gradient: Typed | None = None,
    slope: Typed | None = None,
    mean_flow: Typed | None = None,
    ph: Typed | None = None,
    valve: str | None = None,
    valve_flow: Typed | None = None,
    valve_loss: Typed | None = None,
    valve_zeta: Typed | None = None,
    valve_diameter: Typed | None = None,
    grain: Typed | None = None,
    grain_density: Typed = solids.QUARTZ_DENSITY,
    bed_height: Typed | None = None,
    excess_head: Typed | None = None,
    porosity: Typed = solids.PACKED_POROSITY,
    build_cost: BuildCosts | None = None,
    energy_price: Typed | None = None,
    hours_per_year: Typed | None = None,
    years: Typed = 50,
    discount: Typed = 0.0,
    pump_efficiency: Typed = 0.7,
    **wall: Unpack[WallOptions],
) -> Calculation:
    """Every check that the arguments allow.

    Flow and diameter give the velocity and the largest grain lifted. A roughness, given as for `pipe`, or
    a measured `gradient` adds the shear; `length` the residence time and the wall's area; `ph` the share
    of H2S. `valve` names a check valve ("list" shows them), or two of `valve_flow`, `valve_loss` and
    `valve_zeta` describe one as it just opens fully. `grain` gives a settling velocity; `bed_height` or
    `excess_head` the other. `build_cost`, `energy_price` and `hours_per_year` give the cheapest diameter.
    """
    draft = Draft()
    walls, reach = Walls(draft, wall), read_length(draft, length)
    heavy = within(grain_density, "grain_density", "density", "1010kg/m3", "20000kg/m3")
    as_surveyed = walls.fitted.viscosity if walls.fitted and diameter is None and not build_cost else math.nan
    grit = Grit(draft, heavy, float(water.density(walls.temperature)), walls.viscosity(as_surveyed))
    discharge = None if flow is None and diameter is None else read_flow(draft, flow, velocity, diameter)
    fall = read_gradient(draft, gradient, slope)
    size = _add_pipe(walls, diameter, discharge, reach, fall, grit.density, comparing=build_cost is not None)
    speed = None if velocity is None else within(velocity, "velocity", "velocity", "0.1mm/s", "100m/s")
    if discharge is not None and size is not None:
        speed = float(full_pipe.velocity(discharge, size))
    if speed is not None:
        main.add_velocity(draft, speed)
        grit.add_largest(speed)
    if grain is not None:
        grit.add_settling(grain, speed)
    grit.add_bed(bed_height, excess_head, porosity)
    if size is not None and reach is not None:
        main.add_residence(draft, size, reach, discharge, mean_flow)
    elif mean_flow is not None:
        raise InputError("--mean-flow is for the residence time, which needs --diameter and --length too.")
    if ph is not None:
        main.add_sulphide(draft, ph)
    valve_size = size if valve_diameter is None else read_diameter(valve_diameter, "valve_diameter")
    stated = {"valve_flow": valve_flow, "valve_loss": valve_loss, "valve_zeta": valve_zeta}
    if valve is not None:
        for name, value in stated.items():
            at_most_one({"valve": valve, name: value})
        add_named_valve(draft, valve, valve_size, discharge)
    elif any(each is not None for each in (*stated.values(), valve_diameter)):
        add_stated_valve(draft, valve_flow, valve_loss, valve_zeta, valve_size, discharge)
    if any(each is not None for each in (build_cost, energy_price, hours_per_year)):
        if build_cost is None or discharge is None or reach is None:
            needed = {"build_cost": build_cost, "flow": discharge, "length": reach}
            missing = " and ".join(option(name) for name, value in needed.items() if value is None)
            raise InputError(f"The cheapest diameter needs {missing} too.")
        pumping = cheapest.read_pumping(draft, energy_price, hours_per_year, years, discount, pump_efficiency)
        building = cheapest.read_build_costs(build_cost)
        cheapest.add_cheapest(draft, walls.any_pipe(), building, pumping, discharge, reach, grit.density)
    if not draft.results and not draft.listings:
        raise InputError(
            "There is nothing to check. Give --flow and --diameter, or see --help for the others."
        )
    return draft.finish("rising-main", "Rising main")


def _add_pipe(
    walls: Walls,
    diameter: Typed | None,
    flow: float | None,
    length: float | None,
    gradient: float | None,
    density: float,
    *,
    comparing: bool,
) -> float | None:
    """Friction and shear, where they can be had. Returns the diameter, if there is one."""
    draft = walls.draft
    if walls.stated and gradient is not None:
        raise InputError("A roughness and --gradient cannot be used together. Keep one.")
    if diameter is None and (comparing or not (walls.stated or gradient)):
        return None
    if walls.stated:
        cases = walls.pipe(diameter, narrow=True)
        main.add_friction(draft, cases, flow, length, density)
        if diameter is None:
            draft.notes.append("Velocity, grains, area and time are for the bore's best value.")
        return walls.fitted.bore.value if walls.fitted and diameter is None else cases.typical.diameter
    size = read_diameter(diameter)
    draft.given("diameter", "Diameter", size, "mm")
    if gradient is None:
        draft.notes.append("For the wall shear, add --k or a measured --gradient.")
    else:
        shear = float(full_pipe.wall_shear(gradient, size, density))
        draft.given("gradient", "Gradient", gradient)
        main.add_shear(draft, Estimate(shear, shear, shear))
    return size
