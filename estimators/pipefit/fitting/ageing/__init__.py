"""Rates of ageing and service lives: from a survey's sections, and from a table of age and value."""
