"""The mathematics of each model: its parameters, its likelihood and its future."""
