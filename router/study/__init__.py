"""What to run, from TOML and flags to a plan."""
