"""How good a method is on units that it has not seen."""
