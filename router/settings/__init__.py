"""Reading TOML: venue sets, and the names and parameters of policies."""
