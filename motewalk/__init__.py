"""An emulator for sensor networks with no base station and more data than storage."""
