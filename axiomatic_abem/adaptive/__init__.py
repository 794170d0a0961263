"""The adaptive algorithm, for anything that satisfies the protocols."""
