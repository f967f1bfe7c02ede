"""Pure formulas on arrays, in SI units. Nothing here imports the rest of pipefit."""
