"""`limitwatch schema`."""

import click
import orjson

from schemas.asyncapi import asyncapi
from schemas.json_schema import input_schema, output_schema


@click.command()
@click.argument("which", type=click.Choice(["input", "output", "openapi", "asyncapi"]))
def schema(which: str) -> None:
    """Print the messages' JSON Schema, the routes' OpenAPI or the topics' AsyncAPI."""
    from streams.web.openapi import openapi

    documents = {
        "input": input_schema,
        "output": output_schema,
        "openapi": openapi,
        "asyncapi": asyncapi,
    }
    click.echo(orjson.dumps(documents[which](), option=orjson.OPT_INDENT_2))
