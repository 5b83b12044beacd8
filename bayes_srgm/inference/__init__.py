"""Fitting a model, and the answers that a fit gives."""
