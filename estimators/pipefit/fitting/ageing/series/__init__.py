"""Laws of ageing fitted to a table of age and value."""
