"""The coordinator's side of the protocol, as a state machine without I/O."""
