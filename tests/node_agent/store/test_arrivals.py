from node_agent.store.arrivals import free_collected, store_block
from node_agent.store.storage import FlashImage, Storage, first_block


def new_storage():
    return Storage(1, 100, FlashImage(), shared=True)


def sense(storage, number):
    return store_block(storage, *first_block(1, bytes([number]) * 100, "", number))


def test_a_rotted_block_gives_way_to_a_new_one():
    storage = new_storage()
    assert [sense(storage, number) for number in range(3)] == [True, True, False]
    storage.image.add(storage.image.all_pieces()[0]._replace(checksum=0))
    assert sense(storage, 3)
    assert {label.number for label in storage.image.pieces} == {1, 3}


def test_drops_are_counted_from_the_last_visit():
    storage = new_storage()
    for number in range(5):
        sense(storage, number)
    assert storage.drops == 3
    free_collected(storage, 5)
    assert (storage.drops, storage.used_bytes) == (0, 0)
