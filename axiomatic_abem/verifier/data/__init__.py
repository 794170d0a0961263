"""Data that is constructed to be the worst for an estimator, which stays a black box."""
