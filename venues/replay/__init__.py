"""Recorded quotes, orders and trades as size in a venue's own book."""
