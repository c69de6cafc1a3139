from coordinator.mission.execution.dispatch import epoch_after


def test_no_two_coordinators_share_an_epoch_and_none_is_skipped():
    owners = {}
    for mote in range(1, 46):
        for highest in range(1000):
            epoch = epoch_after(highest, mote)
            assert epoch > highest and owners.setdefault(epoch, mote) == mote
    assert owners.keys() >= set(range(1, 1001))
