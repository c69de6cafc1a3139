"""What hosts a node or a user's protocol: the board, its steps in virtual time, and the agent over MQTT."""
