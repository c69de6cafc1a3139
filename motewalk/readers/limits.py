"""How much input is accepted. Each is far above real use; docs/inputs.md states them."""

MAX_SCENARIO_BYTES = 16_000_000
MAX_FILE_BYTES = 256_000_000  # on disk, and again when unpacked
MAX_LINES = 10_000_000
MAX_CELLS = 30_000_000
MAX_NESTING = 64
MAX_NODES = 1_000_000
MAX_LINKS = 10_000_000
MAX_BLOCK_BYTES = 256_000_000
MAX_PAYLOAD_BYTES = 100_000_000_000
MAX_LENGTH_M = 1e9
