"""The parts that a rulebook is composed of."""
