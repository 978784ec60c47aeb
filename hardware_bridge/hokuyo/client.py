"""A stream of scans from a sensor on the network, which outlasts a lost connection."""

import contextlib
import select
import socket
import time
from collections.abc import Generator, Iterator

from hardware_bridge.hokuyo.scip import STREAMING, UNSTABLE, Reply, SensorError, parse_geometry, parse_reply, parse_scan
from shields.errors import SettingError, whole
from shields.lidar.scan import Scan, ScanError

_PATIENCE, _PAUSE = 2.0, 0.5  # s: for any reply, and between two tries to connect
_LONGEST_REPLY = 200_000


def stream(host: str, port: int, timeout: float) -> Generator[Scan | SensorError, None, None]:
    """Each new scan or, as soon as none has come for `timeout` seconds or one is damaged, the reason.

    It raises if it never gets a scan. After the first it reconnects for as long as it is read.
    """
    if not host.strip():
        raise SettingError("give the sensor's address; there is no default")
    address, worked = (host, whole("the port", port, 1, 65_535)), False
    while True:
        try:
            with socket.create_connection(address, _PATIENCE) as link:
                try:
                    for item in _scans(_Replies(link), timeout):
                        worked = worked or isinstance(item, Scan)
                        yield item
                finally:
                    with contextlib.suppress(OSError):
                        link.sendall(b"QT\n")
        except (OSError, UnicodeError, SensorError) as error:
            problem = SensorError(f"no scans from {host}:{port}: {getattr(error, 'strerror', None) or error}")
            if not worked:
                raise problem from None
            yield problem
            time.sleep(_PAUSE)


class _Replies:
    def __init__(self, link: socket.socket) -> None:
        self._link, self._buffer = link, b""

    def ask(self, request: str) -> Reply:
        """Skips whatever an earlier client left streaming."""
        self._link.sendall(f"{request}\n".encode())
        deadline = time.monotonic() + _PATIENCE
        while (block := self.next(deadline)) is not None:
            if block.partition(b"\n")[0] == request.encode():
                return parse_reply(block)
        raise SensorError(f"{request} got no answer in {_PATIENCE:g} s")

    def next(self, deadline: float) -> bytes | None:
        while b"\n\n" not in self._buffer:
            if not self._receive(max(deadline - time.monotonic(), 0)):
                return None
        block, _, self._buffer = self._buffer.partition(b"\n\n")
        return block

    def newest(self, deadline: float) -> bytes | None:
        """A reader that fell behind must not act on an old scan."""
        block = self.next(deadline)
        while block is not None and (later := self.next(0.0)) is not None:
            block = later
        return block

    def _receive(self, seconds: float) -> bool:
        if not select.select([self._link], [], [], seconds)[0]:
            return False
        if not (data := self._link.recv(65_536)):
            raise SensorError("it closed the connection")
        self._buffer += data
        if len(self._buffer) > _LONGEST_REPLY:
            raise SensorError("it does not speak SCIP 2")
        return True


def _scans(replies: _Replies, timeout: float) -> Iterator[Scan | SensorError]:
    replies.ask("QT")
    geometry = parse_geometry(replies.ask("PP").expect("00"))
    replies.ask("BM").expect("00", "02")
    replies.ask(f"MD{geometry.first_step:04d}{geometry.last_step:04d}01000").expect("00")
    last_good, last_clock = time.monotonic(), None
    while time.monotonic() - last_good < _PATIENCE:
        if (block := replies.newest(time.monotonic() + timeout)) is None:
            yield SensorError(f"no scan for {timeout:g} s")
            continue
        reply = None
        try:
            reply = parse_reply(block)
            clock, scan = parse_scan(reply.expect(STREAMING), geometry)
            if clock == last_clock:
                raise SensorError("the sensor repeats a scan")
        except (SensorError, ScanError) as error:
            if reply is not None and reply.status not in (STREAMING, UNSTABLE):
                raise
            yield SensorError(str(error))
            continue
        last_clock = clock
        yield scan
        last_good = time.monotonic()
    raise SensorError(f"no good scan for {_PATIENCE:g} s")
