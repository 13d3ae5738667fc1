"""A gateway's HTTP client, on the standard library alone. See docs/gateway.md.

As a program it takes the service's URL, and LIMITWATCH_TOKEN if one is needed. It reads one JSON
message from each line of standard input, and stops at the first that gets no decision.
"""

import http.client
import json
import os
import sys
import time
from typing import Any
from urllib.parse import urlsplit

Message = dict[str, Any]

PAUSE_S = 0.1


class NoDecision(Exception):
    """Do not trade. The book may still have taken the message: send it again to find out."""


class Gateway:
    """It keeps one connection open, so give each thread its own."""

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        resend_after_s: float = 2,
        timeout_s: float = 10,
    ) -> None:
        address = urlsplit(url)
        kinds = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}
        self._connection: http.client.HTTPConnection = kinds[address.scheme](address.netloc)
        self._path = address.path.rstrip("/") + "/v1/trades"
        self._headers = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self.resend_after_s, self.timeout_s = resend_after_s, timeout_s

    def decide(self, message: Message) -> Message:
        """Gives the decision, or raises NoDecision. Trade only if its status is "accepted"."""
        body = json.dumps(message).encode()  # Every attempt has the same id, so one is booked.
        deadline = time.monotonic() + self.timeout_s
        cause = "timed out"
        while (left_s := deadline - time.monotonic()) > 0:
            pause_s = PAUSE_S
            try:
                response = self._post(body, min(self.resend_after_s, left_s))
                answer = response.read()
            except (OSError, http.client.HTTPException) as error:
                self.close()  # Or a late answer could be taken for the next message's.
                cause = str(error)
            else:
                if response.status == 200:
                    return _decision_in(answer)
                cause = f"{response.status} {answer.decode(errors='replace')}"
                if response.status not in (408, 429) and response.status < 500:
                    break
                if (retry_after := response.getheader("Retry-After", "")).isdecimal():
                    pause_s = int(retry_after)
            if time.monotonic() + pause_s >= deadline:
                break
            time.sleep(pause_s)
        raise NoDecision(f"no decision on {message.get('id')}: {cause}")

    def close(self) -> None:
        self._connection.close()

    def _post(self, body: bytes, timeout_s: float) -> http.client.HTTPResponse:
        self._connection.timeout = timeout_s
        if self._connection.sock:
            self._connection.sock.settimeout(timeout_s)
        self._connection.request("POST", self._path, body, self._headers)
        return self._connection.getresponse()


def _decision_in(answer: bytes) -> Message:
    """A proxy's page may come with a 200 too."""
    try:
        decision: Message = json.loads(answer)
        if decision["type"] == "decision":
            return decision
    except (ValueError, LookupError, TypeError):
        pass
    raise NoDecision(f"the answer is not a decision: {answer[:200]!r}")


def main(url: str) -> None:
    gateway = Gateway(url, os.environ.get("LIMITWATCH_TOKEN"))
    for line in filter(str.strip, sys.stdin):
        print(json.dumps(gateway.decide(json.loads(line))), flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: http_gateway.py URL < MESSAGES")
    try:
        main(sys.argv[1])
    except NoDecision as error:
        sys.exit(str(error))
