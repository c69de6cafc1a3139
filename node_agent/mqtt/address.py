"""A broker's URL. Its credentials never appear when it is printed."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    ca: Path | None = None  # certificates to trust, in place of the system's

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def secret_url(self) -> str:
        """With the credentials, for a child's environment."""
        given = [quote(text, safe="") for text in (self.username, self.password) if text is not None]
        return str(self).replace("//", f"//{':'.join(given)}@") if given else str(self)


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
    try:
        parts.hostname.encode("idna")
    except UnicodeError:
        raise ValueError("its host is no host name") from None
    if port == 0:
        raise ValueError("its port must be from 1 to 65535")
    username, password = (
        None if text is None else unquote(text) for text in (parts.username, parts.password)
    )
    port = DEFAULT_PORTS[parts.scheme] if port is None else port
    return BrokerAddress(parts.hostname, port, parts.scheme == "mqtts", username, password)
