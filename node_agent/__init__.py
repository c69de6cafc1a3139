"""What a mote runs: the protocol as a state machine, and the agent that drives it."""
