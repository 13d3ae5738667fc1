"""How to reach the broker, and what the topics are called."""

import ssl
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from streams.process.failures import Failure


@dataclass(frozen=True, kw_only=True)
class KafkaSettings:
    broker: str
    """One HOST:PORT, or several with commas between."""
    prefix: str = "limitwatch"
    partitions: int | None = None
    replication: int | None = None
    session_timeout_s: float = 6
    """Kafka's brokers allow no less, unless they are told to."""
    tls: bool = False
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    sasl_mechanism: str = "SCRAM-SHA-512"
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_cert or self.tls_key)

    @property
    def uses_sasl(self) -> bool:
        return bool(self.sasl_username or self.sasl_password)

    @cached_property
    def client_options(self) -> dict[str, Any]:
        """The arguments that every aiokafka client takes."""
        protocol = "SSL" if self.uses_tls else "PLAINTEXT"
        options: dict[str, Any] = {
            "bootstrap_servers": self.broker.split(","),
            "client_id": self.prefix,
            "security_protocol": f"SASL_{protocol}" if self.uses_sasl else protocol,
        }
        if self.uses_tls:
            options["ssl_context"] = self._ssl_context()
        if self.uses_sasl:
            if not (self.sasl_username and self.sasl_password):
                raise Failure("SASL needs both --sasl-username and LIMITWATCH_SASL_PASSWORD")
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self.sasl_password
        return options

    def _ssl_context(self) -> ssl.SSLContext:
        if self.tls_key and not self.tls_cert:
            raise Failure("--tls-key needs --tls-cert")
        try:
            context = ssl.create_default_context(cafile=self.tls_ca)
            if self.tls_cert:
                context.load_cert_chain(self.tls_cert, self.tls_key)
        except OSError as error:
            raise Failure(f"cannot use the TLS files, which must be PEM: {error}") from None
        return context
