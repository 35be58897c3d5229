"""A read-only HTTP server for a few pages that are made on demand."""

import ipaddress
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import urlsplit

from rnp_ros.network.errors import SetupError

Page = tuple[str, Callable[[], str]]  # a media type, and what makes the text

_CLIENT_TIMEOUT = 10  # seconds; a phone that leaves the Wi-Fi never closes its connection
_STOP_POLL = 0.05  # seconds
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class PageServer(socketserver.ThreadingTCPServer):
    """Serves pages by path, on a thread, for as long as it is entered. Port 0 takes a free one.

    It is not an `HTTPServer`, which looks its own name up and so stalls where there is no DNS.
    """

    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int, pages: Mapping[str, Page]) -> None:
        self.host, self.pages = host, pages
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            cause = error.strerror or error
            raise SetupError(f"cannot listen on {host}, port {port}: {cause}") from None

    def __enter__(self) -> "PageServer":
        threading.Thread(target=self.serve_forever, args=(_STOP_POLL,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    @property
    def url(self) -> str:
        """Where a browser finds the front page."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.server_address[1]}/"

    @property
    def is_private(self) -> bool:
        """Whether only this machine can connect."""
        return ipaddress.ip_address(str(self.server_address[0])).is_loopback

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Say nothing of a reader who has left."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


def is_our_host(header: str, host: str, is_private: bool) -> bool:
    """Whether a Host header names a server that listens on `host`.

    Any web site can point a name of its own at this machine, and its scripts could then read the
    page. So addresses pass, and of names only ours. The port is free, for the sake of tunnels.
    """
    try:
        parts = urlsplit(f"//{header}")
        name, _ = parts.hostname, parts.port
    except ValueError:
        return False
    if not name or parts.netloc != header or "@" in header:
        return False
    try:
        return ipaddress.ip_address(name).is_loopback or not is_private
    except ValueError:
        machine = socket.gethostname().lower()
        public = () if is_private else (machine, f"{machine}.local")
        return name in ("localhost", host.lower(), *public)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = _CLIENT_TIMEOUT

    def do_GET(self) -> None:
        hosts, server = self.headers.get_all("Host", []), self.server
        page = server.pages.get(self.path.partition("?")[0])
        if len(hosts) != 1 or not is_our_host(hosts[0].strip(), server.host, server.is_private):
            self._send(HTTPStatus.FORBIDDEN, "Open this page by the machine's address.\n")
        elif self.command not in ("GET", "HEAD"):
            self._send(HTTPStatus.METHOD_NOT_ALLOWED, "This page only watches.\n")
        elif page is None:
            self._send(HTTPStatus.NOT_FOUND, "There is no such page.\n")
        else:
            self._send(HTTPStatus.OK, page[1](), page[0])

    do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_GET  # noqa: N815

    def log_message(self, *_: Any) -> None:
        """Each open page asks once a second, which is not worth a line."""

    def _send(self, status: HTTPStatus, text: str, media_type: str = "text/plain") -> None:
        body = text.encode()
        self.send_response(status)
        content = {"Content-Type": f"{media_type}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | content | {"Allow": "GET, HEAD"}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
