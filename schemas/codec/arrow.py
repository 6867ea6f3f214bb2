"""Many Avro bodies in one call, as Arrow's columns. Slow to import, so only its users do."""

import json
import secrets
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyruhvro

# pyruhvro stops at a record's end, whatever follows. So each is given a last field that no sender
# can know, which is read back only if the body ends just where it should.
_END = secrets.token_hex(8)
_ENCODED_END = bytes([2 * len(_END)]) + _END.encode()


def read(schema: dict[str, Any], bodies: Sequence[bytes]) -> pa.RecordBatch:
    """A row for each body. Raises `ValueError` if any is not just one record of that schema."""
    ended = {**schema, "fields": [*schema["fields"], {"name": "_end", "type": "string"}]}
    batch = pyruhvro.deserialize_array([each + _ENCODED_END for each in bodies], json.dumps(ended))
    batch.validate(full=True)  # pyruhvro takes any bytes for text
    if batch.column("_end").to_pylist() != [_END] * len(bodies):
        raise ValueError("bytes follow the end of a record")
    return batch.drop_columns("_end")
