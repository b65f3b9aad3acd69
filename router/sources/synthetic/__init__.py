"""A seeded market that needs no files, and parent orders to send into any market."""

from router.sources.synthetic.orders import OrderFlow, generate_orders, read_order_flow
from router.sources.synthetic.settings import SyntheticSettings, VenueShare, read_synthetic
from router.sources.synthetic.source import SyntheticMarket

__all__ = [
    "OrderFlow",
    "SyntheticMarket",
    "SyntheticSettings",
    "VenueShare",
    "generate_orders",
    "read_order_flow",
    "read_synthetic",
]
