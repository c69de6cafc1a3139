"""A broker's URL. Its credentials never appear when it is printed."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from urllib.parse import quote, unquote, urlsplit

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True, slots=True)
class TlsFiles:
    """All in PEM. Each is named as its flag is."""

    ca: Path | None = None  # certificates to trust, in place of the system's
    cert: Path | None = None  # the client's own
    key: Path | None = None  # unless it is in `cert`

    def given(self) -> dict[str, Path]:
        return {name: path for name in ("ca", "cert", "key") if (path := getattr(self, name))}

    def context(self) -> ssl.SSLContext:
        def refuse_to_prompt() -> NoReturn:
            raise OSError(0, "the key is encrypted")

        context = ssl.create_default_context(cafile=self.ca)
        if self.cert:
            context.load_cert_chain(self.cert, self.key, refuse_to_prompt)
        return context


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    websocket_path: str = field(default="", repr=False)  # empty for plain TCP. Its query may hold a token.
    files: TlsFiles = TlsFiles()

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        scheme = ("ws" if self.websocket_path else "mqtt") + "s" * self.tls
        return f"{scheme}://{host}:{self.port}{self.websocket_path.partition('?')[0]}"

    def secret_url(self) -> str:
        """With the credentials, for a child's environment."""
        given = [quote(text, safe="") for text in (self.username, self.password) if text is not None]
        url = str(self) + "".join(self.websocket_path.partition("?")[1:])
        return url.replace("//", f"//{':'.join(given)}@", 1) if given else url


def parse_broker_url(url: str) -> BrokerAddress:
    """Raise `ValueError`, without quoting the URL, unless it is `SCHEME://[USER:PASSWORD@]HOST[:PORT]`.

    A WebSocket's may go on with a path.
    """
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError("its host or port cannot be read") from None
    if parts.scheme not in DEFAULT_PORTS or not parts.hostname:
        raise ValueError("it must look like mqtt://HOST:PORT, or begin with mqtts://, ws:// or wss://")
    path = ""
    if parts.scheme.startswith("ws") and "@" not in parts.path + parts.query and not parts.fragment:
        path = (parts.path or "/mqtt") + (f"?{parts.query}" if parts.query else "")
    elif parts.path not in ("", "/") or parts.query or parts.fragment:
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
    return BrokerAddress(parts.hostname, port, parts.scheme in ("mqtts", "wss"), username, password, path)
