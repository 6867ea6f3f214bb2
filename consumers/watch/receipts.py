"""Send a file's records in one transaction with its receipt, and find that receipt again."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePosixPath

from consumers.reader import read
from producers.admin import require_topics
from producers.cluster import Cluster
from producers.publisher import publish
from restrike.model.manifest import ALL_CLASSES, ANY_VENUE, REFUSAL_LENGTH, Manifest, Receipt
from restrike.model.option_class import class_key
from restrike.model.refusal import Refusal
from schemas import topics
from schemas.codec import Codec, Outgoing
from schemas.codec.state import to_millis

_KEY = class_key(ANY_VENUE, ALL_CLASSES).encode()


def receipt_for(
    name: PurePosixPath, refusal: str = "", sha256: str = "", records: int = 0
) -> Receipt:
    """A long refusal loses its middle, as its conclusion is at the end."""
    if len(refusal := _as_text(refusal)) > REFUSAL_LENGTH:
        half = REFUSAL_LENGTH // 2 - 2
        refusal = f"{refusal[:half]} … {refusal[-half:]}"
    return Receipt(file=_as_text(str(name)), sha256=sha256, records=records, refusal=refusal)


def _as_text(text: str) -> str:
    """A file's name may be any bytes."""
    return os.fsencode(text).decode(errors="replace")


@dataclass(frozen=True)
class Receipts:
    cluster: Cluster
    codec: Codec
    clock: Callable[[], datetime]

    def send(self, receipt: Receipt, came_at: datetime, records: Sequence[Outgoing] = ()) -> None:
        manifest = Manifest(rulebook=ANY_VENUE, source="watch", as_of=came_at, receipt=receipt)
        now = to_millis(self.clock())
        records = [*records, *self.codec.encode_input(manifest)]
        publish(self.cluster, (each._replace(timestamp=now) for each in records))

    def find(self, blank: Receipt, came_at: datetime) -> Receipt | None:
        """The one for that name and those bytes. It waits for a transaction that is still open."""
        count = require_topics(self.cluster, [topics.MANIFESTS])[topics.MANIFESTS]
        for record in read(self.cluster, [(topics.MANIFESTS, topics.partition_for(_KEY, count))]):
            with suppress(Refusal):
                if record.key != _KEY:
                    continue
                item = self.codec.decode_input(record.topic, record.value, record.headers)
                sent = (
                    item.receipt if isinstance(item, Manifest) and item.as_of == came_at else None
                )
                if sent and (sent.file, sent.sha256) == (blank.file, blank.sha256):
                    return sent
        return None
