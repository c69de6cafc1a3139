"""When a field of equal nodes overflows, and how much of it must shrink (the paper's Equations 1 and 2).

All sizes are whole bytes: in floats, `ceil(2 / (1 - 0.9))` is 21, where the answer is 20.
"""


def fitting_data_nodes(nodes: int, overflow_bytes: int, shrunk_bytes: int, storage_bytes: int) -> range:
    """The counts of data nodes that overflow the field, yet fit once all blocks but one have shrunk."""
    if overflow_bytes <= 0 or storage_bytes <= 0:
        return range(0)
    fewest = nodes * storage_bytes // (storage_bytes + overflow_bytes) + 1
    most = (nodes * storage_bytes - overflow_bytes + shrunk_bytes) // (storage_bytes + shrunk_bytes)
    return range(fewest, max(fewest, most + 1))


def aggregators_needed(
    nodes: int, data_nodes: int, overflow_bytes: int, shrunk_bytes: int, storage_bytes: int
) -> int:
    """The paper's q. It exceeds `data_nodes - 1` where the data cannot be made to fit."""
    excess_bytes = data_nodes * (overflow_bytes + storage_bytes) - nodes * storage_bytes
    if excess_bytes <= 0:
        return 0
    if shrunk_bytes >= overflow_bytes:
        raise ValueError("the field overflows, and its blocks do not shrink")
    return -(-excess_bytes // (overflow_bytes - shrunk_bytes))
