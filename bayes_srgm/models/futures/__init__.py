"""How failures go on after the data, for many draws at once."""
