"""Many simulations of one site, for every combination of some options and every seed."""
