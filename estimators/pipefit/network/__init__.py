"""EPANET model and readings -> sensitivities -> calibration, suspects and test plans."""
