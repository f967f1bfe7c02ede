"""Table -> fitted values with intervals, and the record that results.json stores."""
