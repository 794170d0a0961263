"""The boundary integral operators, their potentials, and solvers."""
