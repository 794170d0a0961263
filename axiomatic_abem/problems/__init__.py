"""The model problems of the Laplace equation."""
