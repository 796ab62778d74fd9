"""What the simulator returns: frozen records of arrays, and the estimates made from them."""
