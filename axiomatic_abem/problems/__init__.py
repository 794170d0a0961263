"""The built-in boundary integral equations and boundary value problems."""
