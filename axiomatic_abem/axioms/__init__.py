"""The mathematics: one module for each axiom, family of laws or of theorems."""
