"""What lies between the router and the venues: links, the late feed, and their faults."""
