"""Many Avro bodies in one call, as Arrow's columns. Slow to import, so only its users do."""

import json
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyruhvro

from restrike.model.column import Codes, Column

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


def coded(cells: pa.Array) -> Column[Any]:
    found = cells.dictionary_encode(null_encoding="encode")
    return Column(found.dictionary.to_pylist(), found.indices.to_numpy().astype(np.intp))


def numbered(keys: Codes) -> tuple[Codes, Codes]:
    """The distinct keys in the order that they first come, and each key's place among them."""
    found = pa.array(keys).dictionary_encode()
    return found.dictionary.to_numpy(), found.indices.to_numpy().astype(np.intp)
