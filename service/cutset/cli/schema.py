"""`cutset schema`."""

import sys

from cutset.api.schema import schema as api_schema


def schema() -> None:
    """Print the GraphQL schema."""
    sys.stdout.buffer.write(f"{api_schema.as_str()}\n".encode())
