"""A connection to an MQTT broker that comes back by itself, and a port that reads from one."""

from __future__ import annotations

import os
import re
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from ..core.errors import InputError
from ..core.optional import require
from .base import Frame, Parser
from .ports import Port

SCHEMES = ("mqtt://", "mqtts://")
PASSWORD = "WSN_MQTT_PASSWORD"
LARGEST_PAYLOAD = 1 << 16
_MOST_UNSENT, _MOST_UNREAD = 5000, 20_000  # messages
_KEEPALIVE, _RETRIES, _PARTING = 10, (1, 4), 2.0  # seconds
_URL = re.compile(
    r"mqtt(s?)://(?:([^/@:]*)@)?((?:[\w-]{1,63}\.?){1,20}|\[[0-9a-f:]+\])(?::(\d{1,5}))?(?:/(.*))?",
    re.ASCII | re.IGNORECASE,
)
_FILTER = re.compile(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)")


class Address(NamedTuple):
    """What a URL says."""

    host: str
    port: int
    topic: str
    user: str
    is_secure: bool

    def __str__(self) -> str:
        return f"mqtt{'s' * self.is_secure}://{self.host}:{self.port}/{self.topic}"


def address_of(url: str, is_filter: bool) -> Address:
    """No error repeats the URL, which may hold a password by mistake."""
    if re.match(r"\w+://[^/@]*:(?!\d*(/|$)).*@", url):
        raise InputError(f"a broker's URL must hold no password; put that in {PASSWORD}")
    form = f"mqtt://[USER@]HOST[:PORT]/{'TOPIC' if is_filter else 'PREFIX'}"
    if not (found := _URL.fullmatch(url)) or not 0 < int(found[4] or 1) < 1 << 16 or not found[5]:
        raise InputError(f"a broker's URL must be like {form}, or mqtts:// for TLS")
    secure, user, host, port, topic = found.groups("")
    if not topic.isprintable() or not _FILTER.fullmatch(topic):
        raise InputError("in a topic, + must be a whole level, and # the last one")
    if not is_filter and (set("+#") & set(topic) or not topic.rstrip("/")):
        raise InputError("the prefix of --mqtt must be a topic with no + or #")
    if os.environ.get(PASSWORD) and not user:
        user = "wsn_tracking"  # MQTT has no password without a name
    topic = topic if is_filter else topic.rstrip("/")
    usual = 8883 if secure else 1883
    return Address(host.strip("[]"), int(port or usual), topic, unquote(user), bool(secure))


def as_level(text: str) -> str:
    """Any id as one level of a topic, with what MQTT would act on written as in a URL."""
    return "".join(
        quote(sign, "", errors="surrogatepass")
        if sign in "/+#%" or not sign.isprintable()
        else sign
        for sign in text
    )


def matches(topic_filter: str, topic: str) -> bool:
    """Whether a subscriber would get it."""
    return bool(_paho().topic_matches_sub(topic_filter, topic))


def _paho() -> Any:
    require("paho", "paho-mqtt", "MQTT")
    from paho.mqtt import client

    return client


class Broker:
    """Nothing here waits for the network. `problem` is empty while it is connected."""

    def __init__(self, address: Address, take: Callable[[Any], None] | None = None) -> None:
        """With `take`, it subscribes to the address's topic."""
        self._paho = paho = _paho()
        self._address, self._take = address, take
        self.problem = "connecting"
        self._unsent: deque[Any] = deque(maxlen=_MOST_UNSENT)
        self._last: Any = None
        versions = getattr(paho, "CallbackAPIVersion", None)  # paho 1 has none
        self._client = client = paho.Client(*([versions.VERSION2] if versions else []))
        if address.user:
            client.username_pw_set(address.user, os.environ.get(PASSWORD))
        if address.is_secure:
            client.tls_set()
        client.suppress_exceptions = True
        client.max_queued_messages_set(_MOST_UNSENT)
        client.reconnect_delay_set(*_RETRIES)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_failure
        client.on_disconnect, client.on_subscribe = self._on_disconnect, self._on_subscribe
        if take:
            client.on_message = lambda _client, _data, message: take(message)
        client.connect_async(address.host, address.port, _KEEPALIVE)
        client.loop_start()

    def _on_connect(self, client: Any, _data: Any, _flags: Any, code: Any, *_: Any) -> None:
        if code != 0:
            cause = self._paho.connack_string(code) if isinstance(code, int) else code
            self.problem = f"refused ({str(cause).rstrip('.')}); check the user and {PASSWORD}"
        elif self._take:
            client.subscribe(self._address.topic)
        else:
            self._unsent, self.problem = deque(maxlen=_MOST_UNSENT), ""

    def _on_subscribe(self, _client: Any, _data: Any, _id: Any, codes: Any, *_: Any) -> None:
        self.problem = "" if codes[0] == 0 else "the broker does not let this user read the topic"

    def _on_failure(self, *_: Any) -> None:
        error = sys.exc_info()[1]
        self.problem = str(getattr(error, "strerror", None) or error or "no answer")

    def _on_disconnect(self, *_: Any) -> None:
        self.problem = self.problem if self.problem.startswith("refused") else "the link has closed"

    def publish(self, topic: str, text: str, must_arrive: bool) -> bool:
        """Return False if it is dropped. What `must_arrive` waits for a broker that is away."""
        unsent = self._unsent
        if must_arrive:
            self._last = self._client.publish(topic, text, qos=1)
            return bool(self._last.rc != self._paho.MQTT_ERR_QUEUE_SIZE)
        if self.problem or (len(unsent) == _MOST_UNSENT and not _is_settled(unsent[0])):
            return False
        unsent.append(sent := self._client.publish(topic, text))
        return not sent.rc

    def close(self) -> None:
        """Give what is on its way a moment to leave."""
        end, last = time.monotonic() + _PARTING, [*list(self._unsent)[-1:], self._last]
        while not self.problem and time.monotonic() < end and not all(map(_is_settled, last)):
            time.sleep(0.01)
        self._client.disconnect()  # its thread is not joined, as it may be stuck in connecting


def _is_settled(sent: Any) -> bool:
    try:
        return sent is None or bool(sent.is_published())
    except (RuntimeError, ValueError):  # it has failed
        return True


class MqttPort(Port):
    """Each message is one piece of a device's output."""

    def __init__(self, address: Address) -> None:
        self._messages: deque[Any] = deque()
        self._left_out: deque[str] = deque()
        self._broker = Broker(address, self._take)

    def _take(self, message: Any) -> None:
        if message.retain:
            self._left_out.append("retained message, of unknown age")
        elif len(message.payload) > LARGEST_PAYLOAD:
            self._left_out.append("message too large")
        elif len(self._messages) >= _MOST_UNREAD:
            self._left_out.append("dropped: messages come too fast")
        else:
            self._messages.append(message)

    def frames(self, parser: Parser) -> list[Frame]:
        parser.rejected.update(self._left_out.popleft() for _ in range(len(self._left_out)))
        messages = [self._messages.popleft() for _ in range(len(self._messages))]
        return [frame for one in messages for frame in parser.message(one.payload, one.topic)]

    @property
    def problem(self) -> str:
        return self._broker.problem

    def close(self) -> None:
        self._broker.close()
