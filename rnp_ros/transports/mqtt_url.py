"""Where an MQTT broker is, as a URL. No message quotes the URL, since it may hold a password."""

import os
import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from rnp_ros.network.errors import InputError

USERNAME_VARIABLE, PASSWORD_VARIABLE = "RNP_MQTT_USERNAME", "RNP_MQTT_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_DEFAULT_TOPIC = "rnp/readings"
_FILES = ("ca", "cert", "key")
_FORM = "mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/TOPIC][?ca=FILE&cert=FILE&key=FILE]"
# Up to the last @, so that no character of a password can turn its rest into a host or a topic.
_CREDENTIALS = re.compile(r"([A-Za-z]+://)([^:]*)(?::(.*))?@([^@]*)", re.DOTALL)


@dataclass(frozen=True)
class Broker:
    """All that it takes to connect."""

    name: str  # the scheme, host and port, fit to be shown
    host: str
    port: int
    topic: str
    tls: ssl.SSLContext | None
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)

    def topic_of(self, mote: str) -> str:
        """One level under the broker's topic, whatever characters the mote's name has."""
        escaped = (c if c.isprintable() and c not in "/+#%" else quote(c, safe="") for c in mote)
        return f"{self.topic}/{''.join(escaped)}"


def split_credentials(url: str) -> tuple[str, dict[str, str]]:
    """The URL without its user and password, and the environment variables that stand for them."""
    match = _CREDENTIALS.fullmatch(url)
    if not match:
        return url, {}
    scheme, username, password, rest = match.groups()
    given = {USERNAME_VARIABLE: username, PASSWORD_VARIABLE: password}
    return scheme + rest, {name: unquote(text) for name, text in given.items() if text}


def parse_mqtt_url(url: str, environment: Mapping[str, str] = os.environ) -> Broker:
    """Read a URL that others may see, and so holds no password. Raises `InputError`."""
    url, given = split_credentials(url)
    if PASSWORD_VARIABLE in given:
        raise InputError(
            "the MQTT URL holds a password, which anyone on the ROS graph could read from the "
            f"parameter; put it in the environment variable {PASSWORD_VARIABLE}"
        )
    login = {**environment, **given}
    username, password = login.get(USERNAME_VARIABLE) or None, login.get(PASSWORD_VARIABLE) or None
    if password and not username:
        raise InputError(f"an MQTT password needs a user, in the URL or in {USERNAME_VARIABLE}")
    scheme, host, port, topic, files = _parts(url)
    name = f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"
    tls = _tls_context(files) if scheme == "mqtts" else None
    return Broker(name, host, port, topic, tls, username, password)


def _parts(url: str) -> tuple[str, str, int, str, dict[str, Path]]:
    try:
        parts = urlsplit(url, allow_fragments=False)
        port = parts.port
    except ValueError:
        raise _refusal("its host or its port is malformed") from None
    if parts.scheme not in _PORTS:
        raise _refusal("it starts with neither mqtt:// nor mqtts://")
    if not parts.hostname or " " in parts.hostname or port == 0:
        raise _refusal("it needs a host, and a port other than 0")
    topic = unquote(parts.path).strip("/") or _DEFAULT_TOPIC
    if not topic.isprintable() or "+" in topic or "#" in topic or topic.startswith("$"):
        raise _refusal("a topic cannot start with $, or hold +, # or a control character")
    files = {}
    for option in filter(None, parts.query.split("&")):
        name, _, path = option.partition("=")
        if name not in _FILES or name in files or not path or not unquote(path).isprintable():
            raise _refusal("its options are ca, cert and key, each once and with a file")
        files[name] = Path(unquote(path)).expanduser()
    if files and parts.scheme != "mqtts":
        raise _refusal("certificates need mqtts://")
    if "key" in files and "cert" not in files:
        raise _refusal("a key needs its cert")
    return parts.scheme, parts.hostname, port or _PORTS[parts.scheme], topic, files


def _refusal(cause: str) -> InputError:
    return InputError(f"not an MQTT URL: {cause}. Write {_FORM}")


def _tls_context(files: Mapping[str, Path]) -> ssl.SSLContext:
    for path in files.values():
        if not path.is_file():
            raise InputError(f"{path}: no such file")
    try:
        context = ssl.create_default_context(cafile=files.get("ca"))
    except OSError:
        raise InputError(f"{files['ca']}: must be a readable certificate in PEM") from None
    if "cert" in files:
        try:  # with no password, OpenSSL would ask for one on the terminal
            context.load_cert_chain(files["cert"], files.get("key"), password="")
        except OSError:
            raise InputError(
                f"{files['cert']}: must be a certificate in PEM, with its key, not encrypted"
            ) from None
    return context
