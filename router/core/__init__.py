"""The router itself: parents, children, the guard, price protection, ROOC and the journal."""
