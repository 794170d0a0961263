"""The verifier: one module an axiom, and the sampling, verdicts and report that they share."""
