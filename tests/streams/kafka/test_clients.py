import asyncio

import pytest
import uvloop
from aiokafka.conn import AIOKafkaConnection
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.metadata import MetadataRequest

from streams.kafka import clients


def test_a_request_on_a_socket_that_has_just_closed_is_an_error_that_is_retried():
    """The client's own reader has not noticed yet, as when a broker is killed."""

    async def send_after_closing():
        async with await asyncio.start_server(lambda *_: None, "127.0.0.1", 0) as server:
            address = server.sockets[0].getsockname()
            connection = AIOKafkaConnection(*address)
            connection._reader, connection._writer = await asyncio.open_connection(*address)
            connection._read_task = asyncio.create_task(asyncio.sleep(60))
            connection._versions = {MetadataRequest.API_KEY: (0, 5)}
            connection._writer.transport.abort()
            await connection._writer.wait_closed()
            await connection.send(MetadataRequest([]))

    assert AIOKafkaConnection.send is clients._send
    with pytest.raises(KafkaConnectionError):
        uvloop.run(send_after_closing())
