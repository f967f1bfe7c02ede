"""Looking things up in a calibration's record."""

import pytest

from network import town


def groups_of(found):
    return {each["group"]: each for each in found["groups"]}


def codes(holder):
    return {flag["code"] for flag in holder["flags"]}


def roughness_of(found):
    return {name: each["roughness"]["value"] for name, each in groups_of(found).items() if name in town.SEEN}


def truth(formula="H-W", within=0.002, unit=1.0):
    return pytest.approx({name: town.TRUTH[formula][name] / unit for name in town.SEEN}, rel=within)
