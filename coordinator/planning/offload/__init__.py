"""Which blocks get a home, and the cheapest flow that takes them there."""
