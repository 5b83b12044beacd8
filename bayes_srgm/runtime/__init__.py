"""Helpers that every layer shares: numbers, files, parallel work, compiling and imports."""
