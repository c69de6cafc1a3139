from node_agent.net.neighbours import NeighbourTable


def test_a_beacon_counts_once_and_only_in_the_latest_epoch():
    table = NeighbourTable()
    for epoch, number, sent in [(1, 1, 3), (2, 0, 3), (2, 0, 3), (1, 1, 3), (2, 2, 8), (2, 3, 3)]:
        table.on_beacon(7, epoch, number, 50.0, sent)
    assert (table[7].epoch, table[7].ratio, table[7].has_gap) == (2, 3 / 8, True)
    table.on_beacon(7, 2, 1, 50.0, 3)
    assert not table[7].has_gap
