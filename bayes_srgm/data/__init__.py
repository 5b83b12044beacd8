"""Failure records, the files they come from, and model-free looks at them."""
