import socket
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

from streams.commands.starting import await_broker
from streams.kafka.settings import KafkaSettings
from tests.support import tiny
from tests.support.process import free_port, json_lines, limitwatch, patched, write_lines

SLOW_START = """
import time, streams.commands.serve as serve
def slowly(start):
    return lambda *arguments: (time.sleep(3), start(*arguments))[1]
serve.load_core = slowly(serve.load_core)
time.sleep(1)
"""


def test_send_waits_for_a_service_that_is_starting_and_sends_each_message_once(serve, tmp_path):
    path = write_lines(tmp_path / "day.jsonl", [*tiny.market(), *tiny.member(), tiny.trade("T1")])
    with patched(SLOW_START):
        server = serve()

    result = limitwatch("send", path, "--url", server.url)

    assert result.returncode == 0, result.stderr
    assert "yet; waiting up to" in result.stderr
    (decision,) = json_lines(result.stdout)
    assert (decision["status"], decision.get("duplicate", False)) == ("accepted", False)


def test_wrong_address_ends_in_an_error_after_the_stated_wait():
    url = f"http://127.0.0.1:{free_port()}"

    result = limitwatch("status", "--url", url, "--start-timeout", 0.2)

    notice, error = result.stderr.splitlines()
    assert notice == f"Nothing listens at {url} yet; waiting up to 0.2 s (--start-timeout)."
    assert error.startswith(f"Error: no answer from {url}: ")
    assert result.returncode == 1


def test_service_that_never_answers_ends_in_an_error():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"

        result = limitwatch("status", "--url", url, "--start-timeout", 0.2)

    assert result.returncode == 1
    assert "it was not ready in 0.2 s" in result.stderr


def test_wait_for_a_broker_ends_when_any_of_its_addresses_opens():
    closed, late = free_port(), free_port()
    kafka = KafkaSettings(broker=f"127.0.0.1:{closed},127.0.0.1:{late}")
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", late))
        announce = mock.Mock(side_effect=lambda notice: listener.listen())

        with ThreadPoolExecutor() as pool:
            pool.submit(await_broker, kafka, 60, announce).result(30)

    announce.assert_called_once()
