"""Waits a bounded time for a service or broker that may still be starting."""

import socket
import time
from collections.abc import Callable, Iterable

START_TIMEOUT_S = 120
PAUSE_S = 0.1
CONNECT_TIMEOUT_S = 1


class Patience:
    def __init__(self, timeout_s: float, announce: Callable[[str], object]) -> None:
        self.timeout_s = timeout_s
        self._announce = announce
        self._deadline = time.monotonic() + timeout_s
        self._is_announced = False

    @property
    def left_s(self) -> float:
        return self._deadline - time.monotonic()

    def allows_another_try(self, trouble: str) -> bool:
        """The first time, it says what is being waited for."""
        if self.left_s <= 0:
            return False
        if not self._is_announced:
            self._is_announced = True
            self._announce(f"{trouble}; waiting up to {self.timeout_s:g} s (--start-timeout).")
        return True


def await_listener(addresses: Iterable[tuple[str, int]], name: str, patience: Patience) -> None:
    """Only a refusal is waited out. Whatever is wrong after that, the real connection reports."""
    addresses = list(addresses)
    while _refuse(addresses) and patience.allows_another_try(f"Nothing listens at {name} yet"):
        time.sleep(PAUSE_S)


def _refuse(addresses: list[tuple[str, int]]) -> bool:
    is_refused = False
    for address in addresses:
        try:
            socket.create_connection(address, CONNECT_TIMEOUT_S, all_errors=True).close()
        except ExceptionGroup as errors:
            is_refused |= errors.subgroup(ConnectionRefusedError) is not None
        except (OSError, OverflowError, UnicodeError):
            pass
        else:
            return False
    return is_refused
