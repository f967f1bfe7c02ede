"""File -> grid of cells -> table with roles and SI units, every value knowing its cell."""
