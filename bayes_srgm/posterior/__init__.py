"""A posterior's draws, and the questions that they answer."""
