"""What people read of a run: an order's story, and `report.html`."""
