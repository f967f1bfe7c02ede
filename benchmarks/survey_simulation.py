"""Simulated surveys with a known truth. It shares no code with pipefit."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

SHARED = {
    "flow_scale": 0.02,
    "head_scale": 0.005,
    "head_offset": 0.05,
    "diameter": 0.01,
    "length": 0.005,
    "temperature": 1.0,
}
NOISE = {"flow_noise": 0.01, "head_noise": 0.02}
VISCOSITY = 1.306e-6


def darcy(reynolds, relative_roughness, steps):
    """Colebrook-White by plain substitution."""
    x = 7.0
    for _ in range(steps):
        x = -2 * np.log10(2.51 * x / reynolds + relative_roughness / 3.71)
    return x**-2.0


def head_loss(flow, diameter, length, roughness, viscosity=VISCOSITY, steps=25):
    velocity = flow / (np.pi * diameter**2 / 4)
    friction = darcy(velocity * diameter / viscosity, roughness / diameter, steps)
    return friction * length / diameter * velocity**2 / (2 * 9.81)


@dataclass(frozen=True)
class Setting:
    """One pipe and its instruments, in SI units. `errors` overrides SHARED and NOISE."""

    roughness: float = 1.5e-3
    diameter: float = 0.2
    length: float = 500.0
    velocities: tuple = (0.5, 0.7, 0.9, 1.1, 1.3, 1.5)
    errors: dict = field(default_factory=dict)
    noise_stated: bool = True

    @property
    def sigma(self):
        sizes = SHARED | NOISE | self.errors
        return {name: size for name, size in sizes.items() if self.noise_stated or name not in NOISE}


def simulate(setting, sections, seed):
    """A table of independent repeats of the setting, and each one's true diameter."""
    random, sizes = np.random.default_rng(seed), SHARED | NOISE | setting.errors
    count = len(setting.velocities)

    def error(name):
        return sizes[name] * random.standard_normal((sections, count if name in NOISE else 1))

    diameter, length = setting.diameter * (1 + error("diameter")), setting.length * (1 + error("length"))
    viscosity = VISCOSITY * np.exp(-0.028 * error("temperature"))
    flow = np.array(setting.velocities) * np.pi * setting.diameter**2 / 4
    head = head_loss(np.maximum(flow, 1e-3), diameter, length, setting.roughness, viscosity) * (flow > 0)
    table = {
        "section": np.repeat([f"S{i}" for i in range(sections)], count),
        "diameter [mm]": setting.diameter * 1000,
        "length [m]": setting.length,
        "temperature [C]": 10.0,
        "flow [L/s]": (1000 * flow * (1 + error("flow_scale")) * (1 + error("flow_noise"))).ravel(),
        "head_loss [m]": (
            head * (1 + error("head_scale")) + error("head_offset") + error("head_noise")
        ).ravel(),
    }
    return pd.DataFrame(table), diameter.ravel()


def holds(estimate, truth):
    """Whether an interval holds the truth. One with no bound at all is a refusal, and a miss."""
    low, high = estimate["low"], estimate["high"]
    return (low, high) != (None, None) and (low is None or low <= truth) and (high is None or truth <= high)


_ONLY_NOISE = dict.fromkeys(SHARED, 0.0)
_TINY = {"length": 100.0, "velocities": (0.2, 0.25, 0.3, 0.35, 0.4, 0.45)}
SETTINGS = {
    "six readings": Setting(),
    "one reading": Setting(velocities=(1.0,)),
    "tuberculated, k = 15 mm in 150 mm": Setting(15e-3, 0.15),
    "large head loss": Setting(0.5e-3, 0.3, 3000.0, (1.5, 2.0, 2.5, 3.0)),
    "small head loss": Setting(3e-3, **_TINY, errors={"head_offset": 0.01, "head_noise": 0.01}),
    "poor instruments": Setting(3e-3, errors={"flow_scale": 0.05, "diameter": 0.03, "flow_noise": 0.04}),
    "with a reading at rest": Setting(velocities=(0.0, 0.4, 0.6), errors={"head_offset": 0.5}),
    "noise estimated": Setting(noise_stated=False),
    "noise estimated, and large": Setting(errors={"flow_noise": 0.05, "head_noise": 0.2}, noise_stated=False),
    "noise estimated from three readings": Setting(
        velocities=(0.6, 1.0, 1.4), errors={"flow_noise": 0.03}, noise_stated=False
    ),
    "no shared errors, noise estimated": Setting(errors=_ONLY_NOISE, noise_stated=False),
    "small head loss, noise estimated": Setting(
        3e-3, **_TINY, errors={"head_offset": 0.005, "head_noise": 0.01}, noise_stated=False
    ),
}
# With no shared error to dilute it, the estimate of the noise is on its own.
EXTREMES = {
    "only flow noise, estimated": Setting(errors=_ONLY_NOISE | {"head_noise": 0.0}, noise_stated=False),
    "only head noise, estimated": Setting(errors=_ONLY_NOISE | {"flow_noise": 0.0}, noise_stated=False),
    "only flow noise, four times the typical, unstated, two readings": Setting(
        velocities=(1.0, 1.2),
        errors=_ONLY_NOISE | {"flow_noise": 0.04, "head_noise": 0.0},
        noise_stated=False,
    ),
}
AT_SMOOTH_LIMIT = {
    "plastic, k = 0.01 mm": Setting(0.01e-3),
    "plastic, one reading": Setting(0.01e-3, velocities=(1.0,)),
    "plastic, noise estimated": Setting(0.01e-3, noise_stated=False),
    "head loss lost in the gauge error": Setting(**_TINY),
}
