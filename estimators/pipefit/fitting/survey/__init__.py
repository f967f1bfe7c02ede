"""Pressure-loss surveys: every section fitted at once, as arrays. `fit.fit_table` is the way in."""
