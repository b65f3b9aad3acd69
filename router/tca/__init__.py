"""Transaction cost analysis: what orders cost, and how sure that is."""
