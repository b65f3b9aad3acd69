"""Building the compiled core, and checking it against pure Python."""
