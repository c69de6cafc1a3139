import gzip
import json

import pytest

from motewalk.runs import conclusion
from tests.frozen.cases import CASES, RESULTS, result_of


@pytest.fixture(scope="module")
def frozen():
    return json.loads(gzip.decompress(RESULTS.read_bytes()))


def without_new_keys(now, then):
    """A later release may add keys to the summary."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: without_new_keys(value, then[key]) for key, value in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [without_new_keys(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize("name", CASES)
def test_the_papers_world_gives_its_frozen_summary_and_trace(name, frozen, tmp_path, monkeypatch):
    monkeypatch.setattr(conclusion, "experiments_on", lambda _: None)  # advice is slow, and is not frozen
    assert without_new_keys(result_of(name, tmp_path / "run"), frozen[name]) == frozen[name]
