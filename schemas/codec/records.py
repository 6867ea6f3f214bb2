"""Kafka records to and from the rules' types: framing and Avro together."""

from collections.abc import Callable
from typing import NamedTuple

from restrike.model import bounds
from restrike.model.inputs import Input, Snapshot
from restrike.model.option_class import class_key
from restrike.model.refusal import Reason, Refusal
from restrike.model.venue_settings import VenueChange
from restrike.stream.instructions.class_terms import Terms
from restrike.stream.messages import Instruction, Message
from schemas import topics
from schemas.codec import avro, inputs, outputs, terms
from schemas.codec.catalog import Record
from schemas.codec.framing import Framing, Headers
from schemas.codec.series import Pool


class Outgoing(NamedTuple):
    topic: str  # without the prefix
    key: bytes | None
    value: bytes | None
    headers: Headers = ()
    partition: int | None = None  # the key's own, unless given
    timestamp: int = 0  # in milliseconds; now, unless given


class Codec:
    def __init__(self, framing: Framing | None = None) -> None:
        self.framing = framing or Framing()

    def encode_input(self, item: Input) -> list[Outgoing]:
        """A large snapshot becomes several records."""
        whole = isinstance(item, Snapshot) and item.stamp.parts == 1
        parts = item.in_parts() if isinstance(item, Snapshot) and whole else [item]
        bodies = map(inputs.encode, parts)
        records = [self._framed(inputs.topic_of(item), item.key, body) for body in bodies]
        if isinstance(item, VenueChange):
            return [record._replace(partition=item.partition) for record in records]
        return records

    def decode_input(self, topic: str, value: bytes | None, headers: Headers = ()) -> Input:
        return self.begin_decoding(topic, value, headers, Pool())()

    def begin_decoding(
        self, topic: str, value: bytes | None, headers: Headers, pool: Pool
    ) -> Callable[[], Input]:
        """Any registry is asked now. Either half may raise `Refusal`."""
        if not value:
            raise Refusal(Reason.UNDECODABLE, "the message has no value")
        bounds.check_count(len(value), bounds.MESSAGE_BYTES, "bytes in a message")
        return inputs.begin_decoding(topic, *self.framing.open(topic, value, headers), pool)

    def encode_output(self, message: Message) -> Outgoing:
        key = class_key(message.header.rulebook, message.header.underlying)
        return self._framed(message.body.topic, key, outputs.encode(message))

    def encode_instruction(self, instruction: Instruction) -> Outgoing:
        key = class_key(instruction.rulebook, instruction.underlying)
        body = outputs.encode_instruction(instruction)
        return self._framed(topics.INSTRUCTIONS, key, body)._replace(partition=0)

    def encode_terms(self, standing: Terms, partitions: int) -> list[Outgoing]:
        """Every part, on the class's own partition, and a tombstone for each that has gone."""
        key = standing.option_class.key
        records = [
            self._framed(topics.TERMS, terms.key_of(key, part), body)
            for part, body in enumerate(terms.encode(standing), 1)
        ]
        for part in range(len(records) + 1, standing.parts_before + 1):
            records.append(Outgoing(topics.TERMS, terms.key_of(key, part).encode(), None))
        home = topics.partition_for(key.encode(), partitions)
        return [record._replace(partition=home) for record in records]

    def encode_heartbeat(self, record: Record) -> Outgoing:
        body, number = avro.write(topics.HEARTBEATS, record), record["partition"]
        return self._framed(topics.HEARTBEATS, str(number), body)._replace(partition=number)

    def read(self, topic: str, value: bytes | None, headers: Headers = ()) -> Record:
        """Any public topic's value as plain data, in the shape of its .avsc file."""
        return avro.read(topic, *self.framing.open(topic, value or b"", headers))

    def _framed(self, topic: str, key: str, body: bytes) -> Outgoing:
        lead, headers = self.framing.frame(topic)
        value = lead + body
        size = len(value) + sum(len(data or b"") for _, data in headers)
        bounds.check_count(size, bounds.MESSAGE_BYTES, f"bytes for {topic}")
        return Outgoing(topic, key.encode(), value, headers)
