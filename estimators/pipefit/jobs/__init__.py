"""The Python interface: each job reads its input, fits it and returns a `Result`."""
