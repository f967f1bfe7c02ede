"""Roughness and silt of part-full circular pipes, from depth with velocity or flow."""
