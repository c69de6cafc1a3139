"""A broker's URL. Its credentials never appear when it is printed."""

from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_broker_url(url: str) -> BrokerAddress:
    """Raise `ValueError`, without quoting the URL, if it is not `mqtt[s]://[USER:PASSWORD@]HOST[:PORT]`."""
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError("its host or port cannot be read") from None
    if parts.scheme not in DEFAULT_PORTS or not parts.hostname:
        raise ValueError("it must look like mqtt://HOST:PORT or mqtts://HOST:PORT")
    if parts.path not in ("", "/") or parts.query or parts.fragment:
        raise ValueError("nothing may follow the port; percent-encode / ? and # in a password")
    username, password = (
        None if text is None else unquote(text) for text in (parts.username, parts.password)
    )
    port = DEFAULT_PORTS[parts.scheme] if port is None else port
    return BrokerAddress(parts.hostname, port, parts.scheme == "mqtts", username, password)
