"""Maximum likelihood, trend tests and descriptive statistics."""
