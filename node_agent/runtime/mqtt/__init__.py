"""The asyncio edge: agents, the host that carries them, and its connection to a broker."""
