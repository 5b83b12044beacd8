"""Plots of data, fits and comparisons."""
