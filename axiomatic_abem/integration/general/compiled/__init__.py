"""The loops of the general integrator. They take any kernel, and the commonest ones faster."""
