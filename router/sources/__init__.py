"""Where a market's orders come from."""
