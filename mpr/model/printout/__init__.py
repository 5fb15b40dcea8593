"""A fit as text and as HTML."""
