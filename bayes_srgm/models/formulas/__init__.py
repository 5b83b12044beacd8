"""Each model's parameters and likelihood."""
