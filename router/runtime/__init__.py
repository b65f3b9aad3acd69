"""The market inside a host program: under Trio, or under a clock that the host owns."""
