"""The machinery that tests the axioms: ladders, data, verdicts and reports."""
