"""The reports on ageing."""
