"""Options that several commands share. Each is also an environment variable."""

import functools
import re
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import click

from streams.kafka.settings import KafkaSettings
from streams.process import logs
from streams.web.settings import WebSettings

Command = TypeVar("Command", bound=Callable[..., Any])


def option(flag: str, *names: str, **attributes: Any) -> Callable[[Command], Command]:
    """`--data-dir` is also LIMITWATCH_DATA_DIR."""
    variable = "LIMITWATCH_" + flag.removeprefix("--").replace("-", "_").upper()
    attributes.setdefault("show_default", True)
    return click.option(flag, *names, envvar=variable, show_envvar=True, **attributes)


def matching(pattern: str, expected: str) -> Callable[[Any, Any, str | None], str | None]:
    def check(context: Any, parameter: Any, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(pattern, value):
            raise click.BadParameter(f"expected {expected}, got {value!r}")
        return value

    return check


_FILE = click.Path(exists=True, dir_okay=False)
_ADDRESS = r"([\w.-]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}"
BROKER_ADDRESS = matching(f"{_ADDRESS}(,{_ADDRESS})*", "HOST:PORT")
_KAFKA_OPTIONS: list[Callable[[Any], Any]] = [
    option(
        "--broker",
        metavar="HOST:PORT",
        callback=BROKER_ADDRESS,
        help="Kafka's address; several may be given, with commas between.",
    ),
    option(
        "--topic-prefix",
        "prefix",
        default=KafkaSettings.prefix,
        callback=matching(r"[A-Za-z0-9._-]{1,200}", "letters, digits, '.', '_' or '-'"),
        help="Starts every topic's name, and is the consumer group's.",
    ),
    option(
        "--replication",
        type=click.IntRange(1, 9),
        help="Replicas of each new topic.  [default: 3, or as many as there are brokers]",
    ),
    option("--tls", is_flag=True, help="Use TLS to the broker. Any --tls-* option implies it."),
    option("--tls-ca", type=_FILE, help="The authority to trust, in place of the system's."),
    option("--tls-cert", type=_FILE, help="A client certificate."),
    option("--tls-key", type=_FILE, help="Its key, if that is a separate file."),
    option(
        "--sasl-mechanism",
        default=KafkaSettings.sasl_mechanism,
        type=click.Choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]),
    ),
    option("--sasl-username", help="Use SASL, as this user."),
    option("--sasl-password", help="Better set in the environment, where others cannot read it."),
]

data_dir_option: Callable[[Any], Any] = option(
    "--data-dir",
    default="limitwatch-data",
    type=click.Path(file_okay=False, path_type=Path),
    help="The embedded service's folder. With --broker it holds only a worker's history.",
)


_WEB_OPTIONS: list[Callable[[Any], Any]] = [
    option("--host", default=WebSettings.host, help="Any but a loopback address needs --tokens."),
    option("--port", default=WebSettings.port, type=click.IntRange(0, 65535), help="0: any free."),
    option(
        "--tokens",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Ask for a bearer token from this file; see `limitwatch token`.",
    ),
    option(
        "--request-timeout",
        "request_timeout_s",
        default=WebSettings.request_timeout_s,
        type=click.FloatRange(0.01, 600),
        help="Seconds before a request gets a 504.",
    ),
    option(
        "--max-pending",
        default=WebSettings.max_pending,
        type=click.IntRange(1),
        help="Trades that may wait at once, and apart from them reads; more get a 503.",
    ),
    option(
        "--stale-after",
        "stale_after_s",
        default=WebSettings.stale_after_s,
        type=click.FloatRange(0.1),
        help="Seconds without a tick before a class or a held series is shown as stale.",
    ),
    option(
        "--log-level",
        default="info",
        type=click.Choice(["debug", "info", "warning", "error"]),
        callback=lambda context, parameter, level: logs.configure(level),
        expose_value=False,
    ),
]


def kafka_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command `kafka`: the settings, or None without --broker."""

    def with_settings(**arguments: Any) -> Any:
        given = _take_fields(KafkaSettings, arguments)
        return command(kafka=KafkaSettings(**given) if given["broker"] else None, **arguments)

    return _with_options(with_settings, command, _KAFKA_OPTIONS)


def web_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command `web`, and sets up its logs."""

    def with_settings(**arguments: Any) -> Any:
        given = _take_fields(WebSettings, arguments)
        return command(web=WebSettings(**given), **arguments)

    return _with_options(with_settings, command, _WEB_OPTIONS)


def _take_fields(settings: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    return {
        each.name: arguments.pop(each.name) for each in fields(settings) if each.name in arguments
    }


def _with_options(
    wrapper: Callable[..., Any], command: Callable[..., Any], options: list[Callable[[Any], Any]]
) -> Callable[..., Any]:
    wrapper = functools.wraps(command)(wrapper)
    for add_option in reversed(options):
        wrapper = add_option(wrapper)
    return wrapper


def url_option(default: str | None) -> Callable[[Any], Any]:
    check = matching(r"https?://\S+", "an address such as http://127.0.0.1:8080")
    return option("--url", default=default, callback=check, help="A running service.")


token_option: Callable[[Any], Any] = option(
    "--token",
    callback=matching(r"[!-~]+", "a token without spaces"),
    help="For --url. Better set in the environment, where others cannot read it.",
)
