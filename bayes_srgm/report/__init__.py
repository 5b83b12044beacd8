"""A whole analysis in one call, as a page to send, as JSON and as CSV."""
