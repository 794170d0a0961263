"""Error estimators, one module a family."""
