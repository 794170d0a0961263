"""The fast multipole method for Laplace's kernel."""
