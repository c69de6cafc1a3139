import pytest

from node_agent.control import Hello, Neighbour, Progress, Status
from node_agent.mesh.relay.messages import Deflated, Muster, Orders, Parcel
from node_agent.mesh.relay.shortening import Restorer, Shortener, deflate, inflate
from node_agent.wire import WireError, pack

STATUS = Status(7, 1, 2, 9.5, (), 3000, None, False, False, (), 3, (Neighbour(2, 100.5, 3),) * 8)


def test_reports_come_back_whole_and_repeats_are_short():
    shortener, restorer = Shortener(), Restorer()
    later = STATUS._replace(step=3, pinned=True)
    reports = [STATUS, Hello(7, 1, False), Progress(7, 1, 3, True, False, 0, (), ()), later]
    parcels = [shortener.shorten(report) for report in reports]
    assert [restorer.restore(parcel) for parcel in parcels] == reports
    assert len(parcels[-1].body) < 10 < 100 < len(parcels[0].body)


@pytest.mark.parametrize(
    "body", [b"", pack(5), pack((32, 1, True)), pack((32, 0, 1)), pack((99, 0, 1, True))]
)
def test_what_is_no_report_is_refused(body):
    with pytest.raises(WireError):
        Restorer().restore(Parcel(7, body))


def test_a_message_is_deflated_only_if_that_is_shorter():
    orders = Orders(tuple(Parcel(node, b"the same order") for node in range(20)))
    assert isinstance(deflate(orders), Deflated) and inflate(deflate(orders)) == orders
    assert type(deflate(Muster())) is Muster
    with pytest.raises(WireError):
        inflate(Deflated(b"\xff\xff"))
