"""Design charts to print on A4 and read with a ruler."""
