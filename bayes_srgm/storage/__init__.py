"""Records, models and tables as a DataTree, and that tree as a file."""
