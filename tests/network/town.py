"""A made-up town: a pump, a tower on level controls, a grid of streets and a valley behind a PRV."""

FOOT = 0.3048
LITRES_IN = {  # one unit of flow, in L/s
    "LPS": 1.0, "LPM": 1 / 60, "MLD": 1e6 / 86400, "CMH": 1 / 3.6, "CMD": 1 / 86.4, "CMS": 1000.0,
    "CFS": 28.316846592, "GPM": 0.0630901964, "MGD": 43.812636389, "IMGD": 52.616782407, "AFD": 14.276410,
}  # fmt: skip
US_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
# k is in mm.
START = {"H-W": 120.0, "D-W": 0.3, "C-M": 0.011}
TRUTH = {
    "H-W": {"trunk": 110.0, "old-town": 70.0, "north": 105.0, "valley": 135.0, "farm": 90.0},
    "D-W": {"trunk": 0.8, "old-town": 6.0, "north": 1.2, "valley": 0.15, "farm": 2.0},
    "C-M": {"trunk": 0.012, "old-town": 0.018, "north": 0.0125, "valley": 0.0095, "farm": 0.014},
}
SEEN = ("trunk", "old-town", "north", "valley")
GAUGES = ("J11", "J14", "J23", "J31", "J35", "J42", "J45", "V3")
HYDRANTS = {"J15": 22, "J23": 25, "J42": 25, "J45": 25, "J34": 25, "V3": 14}
DAY = (
    0.45, 0.4, 0.35, 0.35, 0.45, 0.7, 1.2, 1.6, 1.5, 1.25, 1.1, 1.1,
    1.15, 1.1, 1.0, 1.0, 1.1, 1.35, 1.55, 1.45, 1.2, 1.0, 0.75, 0.55,
)  # fmt: skip


def junctions():
    """id: elevation [m], demand [L/s], x, y"""
    grid = {
        f"J{row}{column}": (
            18 + 2 * row + column,
            0.7 + (3 * row + 2 * column) % 5 * 0.2,
            320 * column + 35 * row,
            260 * row + 9 * column**2,
        )
        for row in range(1, 5)
        for column in range(1, 6)
    }
    return grid | {
        "Works": (10, 0, -350, 150),
        "V0": (12, 0, 1050, 130),
        "V1": (12, 0.6, 1080, 20),
        "V2": (8, 0.8, 1380, -120),
        "V3": (5, 0.8, 1180, -380),
        "V4": (7, 0.7, 850, -240),
        "Farm": (24, 0.1, 2150, 640),
    }


def pipes():
    """id: start, end, length [m], diameter [mm], group"""
    found = {"T1": ("Works", "J11", 900, 250, "trunk"), "T2": ("J41", "Tower", 700, 200, "trunk")}
    for row in range(1, 5):
        for column in range(1, 6):
            here, group = f"J{row}{column}", "old-town" if row < 3 else "north"
            if column < 5:
                found[f"E{row}{column}"] = (
                    here,
                    f"J{row}{column + 1}",
                    330,
                    150 if row in (1, 4) else 100,
                    group,
                )
            if row < 4 and column == 1:
                found[f"N{row}{column}"] = (here, f"J{row + 1}{column}", 270, 200, "trunk")
            elif row < 4:
                found[f"N{row}{column}"] = (here, f"J{row + 1}{column}", 270, 100, group)
    return found | {
        "D0": ("J13", "V0", 220, 150, "old-town"),
        "D1": ("V1", "V2", 340, 90, "valley"),
        "D2": ("V2", "V3", 330, 90, "valley"),
        "D3": ("V3", "V4", 360, 90, "valley"),
        "D4": ("V4", "V1", 350, 90, "valley"),
        "F1": ("J25", "Farm", 500, 80, "farm"),
    }


def model(formula="H-W", units="LPS", roughness=None, more=""):
    """The text of its .inp. `roughness` is by group or by pipe; `more` is any further sections."""
    us = units in US_UNITS
    flow, length, bore = LITRES_IN[units], FOOT if us else 1, 25.4 if us else 1
    pressure = FOOT / 0.4333 if us else 1
    k = FOOT if us and formula == "D-W" else 1
    nodes = junctions().items()
    given = roughness or {}
    roughness = {name: given.get(name, given.get(pipe[-1], START[formula])) for name, pipe in pipes().items()}

    def line(*fields):
        return (
            " "
            + "  ".join(
                f"{each:<8}" if isinstance(each, str) else f"{each:<8.8g}" for each in fields
            ).rstrip()
        )

    sections = {
        "TITLE": ["A made-up town, for pipefit's examples and tests"],
        "JUNCTIONS": [";ID  Elevation  Demand  Pattern"]
        + [line(name, high / length, demand / flow, "day") for name, (high, demand, *_) in nodes],
        "RESERVOIRS": [line("Well", 8 / length)],
        "TANKS": [line("Tower", *(each / length for each in (62, 3, 0.5, 6, 11)), 0)],
        "PIPES": [";ID  From  To  Length  Diameter  Roughness  MinorLoss  Status"]
        + [
            line(name, a, b, long / length, wide / bore, roughness[name] / k, 0, "Open")
            for name, (a, b, long, wide, _) in pipes().items()
        ],
        "PUMPS": [line("Pump", "Well", "Works", "HEAD", "lift")],
        "VALVES": [line("PRV", "V0", "V1", 150 / bore, "PRV", 28 / pressure, 0)],
        "TAGS": [line("LINK", name, pipe[-1]) for name, pipe in pipes().items()],
        "PATTERNS": [line("day", *DAY[hour : hour + 6]) for hour in range(0, 24, 6)],
        "CURVES": [line("lift", 42 / flow, 62 / length)],
        "CONTROLS": [
            f" LINK Pump CLOSED IF NODE Tower ABOVE {5.2 / length:.8g}",
            f" LINK Pump OPEN IF NODE Tower BELOW {2 / length:.8g}",
        ],
        "TIMES": [" Duration 24:00", " Hydraulic Timestep 1:00", " Pattern Timestep 1:00"],
        "OPTIONS": [f" Units {units}", f" Headloss {formula}"],
        "COORDINATES": [line(name, x, y) for name, (*_, x, y) in nodes]
        + [line("Well", -520, 110), line("Tower", 120, 1480)],
    }  # fmt: skip
    body = "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items())
    return f"{body}{more}\n[END]\n"
