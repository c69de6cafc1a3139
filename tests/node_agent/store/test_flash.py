import sqlite3
from contextlib import closing

import pytest

from node_agent.store.flash import FLASH_FORMAT, Catalogue, CatalogueEntry, FlashError, FlashFile
from node_agent.store.storage import Commit, first_image

CATALOGUE = Catalogue("run", (CatalogueEntry(1, "Nœud 3", 12),), b"")


@pytest.fixture
def path(tmp_path):
    with closing(FlashFile(tmp_path / "host.sqlite")) as flash:
        flash.provision(CATALOGUE, [(1, first_image(1, b"secret bytes")), (2, first_image(2, b""))])
    return tmp_path / "host.sqlite"


def test_flash_is_read_back_as_it_was_written(path):
    with closing(FlashFile(path)) as flash:
        assert flash.catalogue() == CATALOGUE
        assert flash.images() == {1: first_image(1, b"secret bytes"), 2: first_image(2, b"")}


def test_an_interrupted_commit_changes_nothing(path):
    with closing(FlashFile(path)) as flash:
        before = flash.images()
        with pytest.raises(KeyboardInterrupt), flash.transaction():
            flash.apply(1, Commit(removed=before[1].all_pieces()))
            raise KeyboardInterrupt
        assert flash.images() == before


def test_bytes_that_were_given_up_leave_no_trace(path):
    assert b"secret bytes" in path.read_bytes()
    with closing(FlashFile(path)) as flash:
        flash.begin_writing()
        flash.erase(1)
    assert b"secret bytes" not in path.read_bytes()
    assert list(path.parent.iterdir()) == [path]


def test_a_later_format_is_refused_by_name(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {FLASH_FORMAT + 1}")
    with pytest.raises(FlashError, match=f"format {FLASH_FORMAT + 1}"):
        FlashFile(path)
