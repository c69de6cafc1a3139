"""Holds timers and orders back until no answer can still be on its way.

Through a broker a round trip may take a millisecond or ten seconds, and no estimate of it is safe on a busy
machine. So a host asks before its timers fire. The medium pings every endpoint that it has delivered frames
to, and each answers behind the frames that those have caused. Only then does the question go back, again
behind them. So a frame is sent again only if the radio has lost it, or is still carrying it.

The coordinator asks before its timer fires, and before its orders go out. They do not pass through the
medium, and would overtake the beacons or the crash that a host has yet to get. For it even idle endpoints are
pinged, since the medium does not see what orders have set going.
"""

from collections import deque
from collections.abc import Sequence

from motewalk.runs.mqtt.endpoint import Endpoint
from motewalk.runs.mqtt.medium.stream_endpoints import StreamEndpoint
from node_agent.runtime.mqtt.signals import Timeout


class Timeouts:
    def __init__(
        self, hosts: Sequence[StreamEndpoint], coordinator: StreamEndpoint, carriers: Sequence[Endpoint]
    ) -> None:
        self._askers, self._coordinator, self._carriers = [*hosts, coordinator], coordinator, carriers
        self._rounds: deque[tuple[list[tuple[StreamEndpoint, Timeout]], list[tuple[Endpoint, int]]]] = deque()

    def step(self) -> None:
        """Call when all frames that have come are carried."""
        if asked := [(asker, asker.timeout) for asker in self._askers if asker.timeout]:
            of_all = self._coordinator.timeout is not None
            self._rounds.append((asked, [(endpoint, endpoint.ping(of_all)) for endpoint in self._carriers]))
            for asker, _ in asked:
                asker.timeout = None
        while self._rounds and all(endpoint.has_answered(ping) for endpoint, ping in self._rounds[0][1]):
            for asker, timeout in self._rounds.popleft()[0]:
                asker.signal(timeout)
