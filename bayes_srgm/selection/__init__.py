"""Choosing and combining models by how well they predict."""
