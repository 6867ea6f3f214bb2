"""Settings: flags over the environment, the environment over a TOML file."""

import os
import re
import socket
import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from confluent_kafka import Consumer, KafkaException, Producer
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import (
    BaseSettings,
    EnvSettingsSource,
    NoDecode,
    SettingsConfigDict,
    SettingsError,
)

from consumers.processor.membership import member_config
from consumers.reader import reader_config
from producers.cluster import Cluster
from producers.publisher import publisher_config
from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.secrecy import HIDDEN, hide, kafka_property, name_alone
from schemas.codec import Codec
from schemas.codec.framing import Framing

NAME = r"^[A-Za-z0-9._-]*$"

_HEADER = r"^[A-Za-z0-9-]+$"
_GROUP = r"^[^,\s]([^,]*[^,\s])?$"
_TABLES = ("kafka", "registry")
_READ_ELSEWHERE = re.compile("config|cache_dir|maven_mirror|test_.*")
# Kubernetes describes every Service, one named restrike or restrike-http too, in such variables.
_SERVICE_LINK = re.compile(
    r".*_(service_host|service_port(_.*)?|port_\d+_(tcp|udp|sctp)(_.*)?)=.*"
    r"|.*_port=(tcp|udp|sctp)://.*"
)
_BROKER = r"(\w+://)?(\[[\w:.%]+\]|[\w.-]*|[\da-f]*(:[\da-f]*){2,})(:\d+)?/?"
# Where librdkafka quotes a value that it rejects, whole, in part or cut short.
_QUOTED = re.compile(
    r'(?<=value )(".*"(?= for )|".*|-?\d+)|(?<=mechanism: ).*|(?<=dlopen\(\) failed: ).*', re.DOTALL
)
_FIXED = "the delivery guarantees rest on it"
_NOT_PASSED_ON = {
    "bootstrap.servers": "set `bootstrap`",
    "metadata.broker.list": "set `bootstrap`",
    "group.id": "it follows from `prefix`",
    "group.instance.id": "set `worker_id`",
    "transactional.id": "set `worker_id`",
    "session.timeout.ms": "set `session_timeout`",
    "heartbeat.interval.ms": "set `session_timeout`",
    "transaction.timeout.ms": "set `transaction_timeout`",
    "auto.offset.reset": _FIXED,
    "enable.auto.commit": _FIXED,
    "enable.idempotence": _FIXED,
    "enable.partition.eof": _FIXED,
    "group.protocol": _FIXED,
    "isolation.level": _FIXED,
    "partition.assignment.strategy": _FIXED,
    "partitioner": _FIXED,
}


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RESTRIKE_", env_nested_delimiter="__", extra="forbid", frozen=True
    )

    bootstrap: Annotated[str, Field(min_length=1)] = "127.0.0.1:9092"
    prefix: Annotated[str, Field(pattern=NAME, max_length=100)] = ""
    kafka: dict[str, SecretStr] = {}  # librdkafka's properties
    registry: dict[str, SecretStr] = {}  # the Schema Registry client's; `url` turns it on
    register_schemas: bool = True
    schema_id_in: Literal["prefix", "header"] = "prefix"
    worker_id: Annotated[str, Field(pattern=NAME, min_length=1, max_length=100)] = Field(
        default_factory=socket.gethostname
    )
    session_timeout: Annotated[float, Field(ge=1, le=290)] = 10
    transaction_timeout: Annotated[float, Field(ge=1, le=90)] = 20
    http_host: Annotated[str, Field(min_length=1)] = "127.0.0.1"  # empty would mean everywhere
    http_port: Annotated[int, Field(ge=0, le=65535)] = 9464  # 0 for none
    console_host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    console_port: Annotated[int, Field(ge=1, le=65535)] = 8470
    console_trusted_proxy: str = ""  # addresses or networks, with commas between
    console_allowed_host: str = ""  # likewise
    console_user_header: Annotated[str, Field(pattern=_HEADER)] = "X-Forwarded-User"
    console_groups_header: Annotated[str, Field(pattern=_HEADER)] = "X-Forwarded-Groups"
    console_viewer_group: Annotated[str, Field(pattern=_GROUP)] = "restrike-viewers"
    console_approver_group: Annotated[str, Field(pattern=_GROUP)] = "restrike-approvers"
    console_url: str = "http://127.0.0.1:8470"  # as people reach it, for links
    notify_urls: Annotated[list[SecretStr], NoDecode] = []
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def settings_customise_sources(cls, *_: Any, **sources: Any) -> tuple[Any, ...]:
        """`load_settings` has read the environment already, and put the dots into its names."""
        return (sources["init_settings"],)

    @field_validator("bootstrap")
    @classmethod
    def _without_login(cls, brokers: str) -> str:
        # Errors quote the address.
        if not all(re.fullmatch(_BROKER, each) for each in re.split(r"[,\s]+", brokers)):
            raise ValueError("give host:port, and a login as sasl.username and sasl.password")
        return brokers

    @field_validator("console_url")
    @classmethod
    def _only_an_address(cls, url: str) -> str:
        if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./%~-]*)?", url):
            raise ValueError("give it as https://host, with no login, query or token")
        return url.rstrip("/")

    @field_validator("notify_urls", mode="before")
    @classmethod
    def _as_words(cls, urls: Any) -> Any:
        return urls.split() if isinstance(urls, str) else urls

    @field_validator(*_TABLES, mode="before")
    @classmethod
    def _as_text(cls, properties: Any) -> Any:
        if not isinstance(properties, dict):
            return properties
        if not all(re.fullmatch(r"[\w.]+", name) for name in properties):
            # Not quoted: with a separator mistyped, the name holds part of the value.
            raise ValueError("a property's name has only letters, digits and dots")
        return {
            name: str(value).lower() if isinstance(value, bool | int | float) else value
            for name, value in properties.items()
        }

    @field_validator("kafka")
    @classmethod
    def _without_login_in_url(cls, properties: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for name, value in _revealed(properties).items():
            if name.endswith(".url") and "@" in value:  # the client logs the address
                raise ValueError(f"give {name} with no login in it")
        return properties

    def http_port_or(self, usual: int) -> int:
        """Each kind of service has a port of its own, so that they can share a machine."""
        return self.http_port if "http_port" in self.model_fields_set else usual

    def cluster(self) -> Cluster:
        return Cluster(self.bootstrap, self.prefix, _revealed(self.kafka))

    def codec(self, prefix: str | None = None) -> Codec:
        if not self.registry:
            return Codec()
        from schemas.codec.registry import Registry

        try:
            registry = Registry(_revealed(self.registry), register=self.register_schemas)
        except (ValueError, TypeError) as error:
            raise _bad(self.without_secrets(f"registry: {error}")) from None
        except Exception:  # the HTTP client quotes the part of an address that it cannot read
            raise _bad("registry: its address, or that of its proxy, cannot be read") from None
        prefix = self.prefix if prefix is None else prefix
        return Codec(Framing(registry, prefix, id_in_header=self.schema_id_in == "header"))

    def without_secrets(self, text: str) -> str:
        for name, value in _revealed(self.registry).items():
            if value and re.search("info|token|secret|password|url|proxy", name):
                text = text.replace(value, HIDDEN)
        for name in *self.kafka, *self.registry:
            if re.search(f'(?<![\\w.]){re.escape(name)}("|$)', text):  # named as unknown
                text = text.replace(name, name_alone(name))
        return hide(self.cluster().describe(text))


def load_settings(
    config: Path | None = None, properties: list[str] | None = None, **flags: object
) -> Settings:
    """`properties` are librdkafka's, as name=value. A flag of None was not given."""
    path = config or os.environ.get("RESTRIKE_CONFIG")
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    if properties:
        given["kafka"] = dict(map(kafka_property, properties))
    merged: dict[str, Any] = {}
    for layer in _from_file(Path(path)) if path else {}, _from_environment(), given:
        for name, value in layer.items():
            both_tables = isinstance(value, dict) and isinstance(merged.get(name), dict)
            merged[name] = merged[name] | value if both_tables else value
    if name := min(merged.keys() - Settings.model_fields.keys(), default=""):
        hint = _suggestion(name, Settings.model_fields)
        raise _bad(f"{name_alone(name)!r} in {path} is not a setting{hint}")
    try:
        settings = Settings(**merged)
    except ValidationError as error:
        faults = error.errors(include_input=False)  # an input could be a password
        text = "; ".join(f"{name_alone('.'.join(map(str, f['loc'])))}: {f['msg']}" for f in faults)
        raise _bad(text.replace("Value error, ", "")) from None
    _check_kafka(settings)
    return settings


def _check_kafka(settings: Settings) -> None:
    """Only librdkafka knows its properties, so make each kind of client, with no broker to call."""
    cluster = settings.cluster()
    if cluster.client.get("check.crcs", "true").lower() not in ("true", "t", "1"):
        raise _bad(f"kafka.check.crcs cannot be turned off: {_FIXED}")
    if name := min(cluster.client.keys() & _NOT_PASSED_ON.keys(), default=""):
        raise _bad(f"kafka.{name} cannot be set: {_NOT_PASSED_ON[name]}")
    if not cluster.client:
        return
    member = member_config(cluster, settings.worker_id, settings.session_timeout)
    try:
        Producer(_offline(cluster.config({}, {})))  # first, since it names a value of a wrong type
        Producer(_offline(publisher_config(cluster, "check", settings.transaction_timeout)))
        Consumer(_offline(reader_config(cluster, member))).close()
    except (KafkaException, TypeError, ValueError) as error:
        why = re.sub(r"^Failed to create \w+: ", "", cluster.describe(error).strip())
        if "GSSAPI" in why:  # the default mechanism, which the client's wheels lack
            why = "set sasl.mechanism to PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER"
        for name, value in cluster.client.items():
            if not value.strip("=") and "." not in name:  # a password by itself, in Base64
                why = why.replace(f'"{name}"', HIDDEN)
        raise _bad(f"kafka: {settings.without_secrets(_QUOTED.sub(HIDDEN, why))}") from None


def _offline(config: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in config.items() if name != "bootstrap.servers"}


def _from_file(path: Path) -> dict[str, Any]:
    try:
        data = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise CommandError(f"cannot read settings from {path}: {error}", BAD_INPUT) from None
    return {name: _dotted(v) if isinstance(v, dict) else v for name, v in data.items()}


def _dotted(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted sasl.username as a table within a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        inner = _dotted(value) if isinstance(value, dict) else {"": value}
        flat |= {f"{name}.{rest}".rstrip("."): each for rest, each in inner.items()}
    return flat


def _from_environment() -> dict[str, Any]:
    source = EnvSettingsSource(Settings)
    source.env_vars = {
        name: value
        for name, value in source.env_vars.items()
        if name.startswith("restrike_") and not _SERVICE_LINK.fullmatch(f"{name}={value}")
    }
    for variable in source.env_vars:
        _check_variable(variable.removeprefix("restrike_"))
    try:
        found = source()
    except SettingsError as error:
        raise _bad(f"{error}; give one property a variable, as RESTRIKE_KAFKA__NAME") from None
    for table in _TABLES:  # a variable's name cannot hold a dot
        if isinstance(found.get(table), dict):
            found[table] = {name.replace("_", "."): v for name, v in found[table].items()}
    return found


def _check_variable(name: str) -> None:
    """A misspelt RESTRIKE_PREFIX that was passed over would mean the wrong topics."""
    in_table = name.partition("__")[0] in _TABLES
    if in_table or name in Settings.model_fields or _READ_ELSEWHERE.fullmatch(name):
        return
    known = [*Settings.model_fields, "config"]
    name = name_alone(name)
    if name.partition("_")[0] in _TABLES:
        known = [name.replace("_", "__", 1)]
    hint = _suggestion(name.upper(), map(str.upper, known), "RESTRIKE_")
    raise _bad(f"RESTRIKE_{name.upper()} is not a setting{hint}")


def _suggestion(name: str, known: Iterable[str], prefix: str = "") -> str:
    close = get_close_matches(name, list(known), n=1)
    return f"; did you mean {prefix}{close[0]}?" if close else ""


def _bad(why: str) -> CommandError:
    return CommandError(f"bad setting: {why}", BAD_INPUT)


def _revealed(properties: dict[str, SecretStr]) -> dict[str, str]:
    return {name: value.get_secret_value() for name, value in properties.items()}
