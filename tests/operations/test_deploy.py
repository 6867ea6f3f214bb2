"""deploy/ and the manuals say only what is true of the code. deploy/check covers their syntax."""

import re
import shutil
import subprocess
import tomllib
from itertools import product

import pytest
import yaml
from cryptography import x509
from prometheus_client import generate_latest

from consumers.console.drafts import files
from consumers.console.mirror import FOLLOWED
from consumers.console.web.guard import MOST_UPLOAD_BYTES
from consumers.notify.notifier import Notifier
from consumers.processor.monitor import Monitor
from consumers.watch.service import WatchVitals
from restrike.model.refusal import Reason
from restrike_cli.commands import notify, watch
from restrike_cli.console_server import access_of
from restrike_cli.endpoints import serving
from restrike_cli.settings import Settings, load_settings
from schemas import topics
from tests.operations.support import ROOT, acls, console_probes, get


def text(path):
    return (ROOT / path).read_text(encoding="utf-8")


def first_cells(path, heading):
    """The names in the first column of a section's tables."""
    section = text(path).partition(f"## {heading}\n")[2].partition("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return {name for cell in cells for name in re.findall(r"`(\w+)", cell)}


def metric_names(*services):
    shown = b"".join(generate_latest(vitals.registry) for vitals in services)
    return set(re.findall(r"# TYPE (\w+)", shown.decode()))


IMAGE = dict(re.findall(r"(RESTRIKE_\w+)=(\S+)", text("deploy/Dockerfile")))
WORKERS = next(yaml.safe_load_all(text("deploy/kubernetes/workers.yaml")))
[CONTAINER] = WORKERS["spec"]["template"]["spec"]["containers"]
COMPOSE = yaml.safe_load(
    re.sub(r"\$\{\w+:-(.*?)}", r"\1", text("deploy/compose.yaml"))
)  # as by default
SERVICES = COMPOSE["services"]
LISTEN_FOLDER = "/etc/nginx/restrike"
MANIFESTS = [
    each
    for path in sorted((ROOT / "deploy/kubernetes").glob("*.yaml"))
    for each in yaml.safe_load_all(path.read_text())
]
RULES = yaml.safe_load(text("deploy/prometheus/rules.yaml"))["groups"][0]["rules"]


def test_the_image_is_not_root_and_is_given_all_that_the_wheel_needs():
    assert re.search(r"^USER [1-9]\d*", text("deploy/Dockerfile"), re.MULTILINE)
    wheel = tomllib.loads(text("pyproject.toml"))["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", "README.md", *wheel["packages"], *wheel.get("force-include", ())}
    needed |= set(re.findall(r"/src/(\S+)", text("deploy/Dockerfile")))
    assert needed <= set(re.findall(r"^!(.*)", text(".dockerignore"), re.MULTILINE))


def test_compose_gives_valid_settings_that_name_its_own_services(environment):
    environment(**IMAGE, **SERVICES["processor"]["environment"])
    settings = load_settings()
    assert settings.bootstrap in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert SERVICES["processor"]["ports"] == [f"127.0.0.1:9464:{settings.http_port}"]
    assert list(settings.registry) == ["url"]


def test_compose_restarts_all_that_runs_on_and_publishes_on_loopback_only():
    restarts = {name: service.get("restart") for name, service in SERVICES.items()}
    assert restarts == dict.fromkeys(SERVICES, "unless-stopped") | {"topics": "no"}
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.partition(":")[0] for port in ports} == {"127.0.0.1"}


def test_kubernetes_gives_valid_settings_and_a_lasting_worker_id(environment):
    [identity] = CONTAINER["env"]
    assert WORKERS["kind"] == "StatefulSet"
    assert identity["valueFrom"] == {"fieldRef": {"fieldPath": "metadata.name"}}
    login = dict.fromkeys(re.findall(r"RESTRIKE_KAFKA__SASL_\w+", text("docs/operations.md")), "x")
    configured = yaml.safe_load(text("deploy/kubernetes/settings.yaml"))["data"]
    environment(**IMAGE | login | configured | {identity["name"]: "restrike-1"})
    settings = load_settings()
    assert (settings.worker_id, settings.http_host) == ("restrike-1", "0.0.0.0")
    assert CONTAINER["ports"] == [{"name": "http", "containerPort": settings.http_port}]


def check_only_nginx_reaches_the_console(probes):
    """With the settings in the environment. Gives the port that nginx listens on."""
    settings, nginx = load_settings(), text("deploy/nginx/nginx.conf")
    login, address = access_of(settings).login, f"http://127.0.0.1:{settings.console_port}"
    assert (settings.console_host, *map(str, login.proxies)) == ("127.0.0.1", "127.0.0.1/32")
    for line in (
        f"proxy_pass {address};",
        f"proxy_set_header {login.user_header} $remote_user;",
        f"proxy_set_header {login.groups_header} $groups;",
        f"client_max_body_size {MOST_UPLOAD_BYTES};",
    ):
        assert line in nginx
    assert all(address in command[-1] for command in probes)
    [port] = re.findall(r"^listen (\d+) ssl;", text("deploy/nginx/container.conf"), re.MULTILINE)
    assert re.findall(r"^ *listen (.*?);", nginx, re.MULTILINE) == [f"127.0.0.1:{port} ssl"]
    assert f"include {LISTEN_FOLDER}/*.conf;" in nginx
    return int(port)


def test_compose_publishes_the_console_through_nginx_and_on_loopback_only(environment):
    console, proxy = SERVICES["console"], SERVICES["proxy"]
    environment(**IMAGE, **console["environment"])
    port = check_only_nginx_reaches_the_console([console["healthcheck"]["test"]])
    assert console["network_mode"] == proxy["network_mode"] == "service:console-network"
    assert console["tmpfs"][0].startswith("/tmp:")
    assert SERVICES["console-network"]["ports"] == [f"127.0.0.1:{port}:{port}"]
    assert f"./nginx/container.conf:{LISTEN_FOLDER}/container.conf:ro" in proxy["volumes"]
    needed = re.findall(r"^#   (\S+)   ", text("deploy/nginx/nginx.conf"), re.MULTILINE)
    given = {
        each["target"]: COMPOSE["secrets"][each["source"]]["file"] for each in proxy["secrets"]
    }
    assert given == {f"/etc/restrike/{name}": f"nginx/{name}" for name in needed}


def test_kubernetes_serves_the_console_through_nginx_with_room_for_uploads(environment):
    deployment, service, ingress = yaml.safe_load_all(text("deploy/kubernetes/console.yaml"))
    console, proxy = deployment["spec"]["template"]["spec"]["containers"]
    environment(**IMAGE, **{each["name"]: each["value"] for each in console["env"]})
    port = check_only_nginx_reaches_the_console(console_probes())
    [served] = service["spec"]["ports"]
    assert proxy["ports"] == [{"name": served["targetPort"], "containerPort": port}]
    assert console["volumeMounts"] == [{"name": "uploads", "mountPath": "/tmp"}]
    limit = int(console["resources"]["limits"]["memory"].removesuffix("Mi")) << 20
    assert limit >= files._MEMORY + (1 << 30)
    assert LISTEN_FOLDER in [each["mountPath"] for each in proxy["volumeMounts"]]

    [rule], [tls] = ingress["spec"]["rules"], ingress["spec"]["tls"]
    assert tls["hosts"] == [rule["host"]] == [load_settings().console_allowed_host]
    [path] = rule["http"]["paths"]
    assert path["backend"]["service"] == {
        "name": service["metadata"]["name"],
        "port": {"name": served["name"]},
    }
    asked = {k.partition("/")[2]: v for k, v in ingress["metadata"]["annotations"].items()}
    assert (asked["backend-protocol"], asked["force-ssl-redirect"]) == ("HTTPS", "true")
    assert int(asked["proxy-body-size"].removesuffix("m")) << 20 >= MOST_UPLOAD_BYTES
    assert f"proxy_read_timeout {asked['proxy-read-timeout']}s;" in text("deploy/nginx/nginx.conf")


@pytest.mark.parametrize(("name", "command"), [("watch", watch), ("notify", notify)])
def test_a_lone_service_has_valid_settings_and_is_probed_on_its_own_port(
    environment, name, command
):
    service, port = SERVICES[name], command._HTTP_PORT
    assert service["ports"] == [f"127.0.0.1:{port}:{port}"]
    assert f"127.0.0.1:{port}/livez" in service["healthcheck"]["test"][-1]
    environment(**IMAGE, **service["environment"])
    assert load_settings().http_port_or(port) == port

    deployment = next(yaml.safe_load_all(text(f"deploy/kubernetes/{name}.yaml")))["spec"]
    assert (deployment["replicas"], deployment["strategy"]) == (1, {"type": "Recreate"})
    [container] = deployment["template"]["spec"]["containers"]
    assert container["args"] == service["command"]
    assert container["ports"] == [{"name": "http", "containerPort": port}]
    environment(**{each["name"]: each.get("value", "secret") for each in container.get("env", ())})
    assert load_settings().http_port_or(port) == port


def test_only_the_ingress_controller_and_prometheus_may_reach_a_pod():
    def app(labels):
        return labels["app.kubernetes.io/name"]

    allowed = {}
    for policy in (each["spec"] for each in MANIFESTS if each["kind"] == "NetworkPolicy"):
        for name in policy["podSelector"]["matchExpressions"][0]["values"]:
            allowed.setdefault(name, []).extend(
                (app(peer["podSelector"]["matchLabels"]), port["port"])
                for rule in policy.get("ingress", ())
                for peer, port in product(rule["from"], rule["ports"])
                if peer["namespaceSelector"]["matchLabels"]
            )
    wanted = {}
    for pod in (
        each["spec"]["template"] for each in MANIFESTS if "template" in each.get("spec", ())
    ):
        [port] = (port for each in pod["spec"]["containers"] for port in each.get("ports", ()))
        name = app(pod["metadata"]["labels"])
        wanted[name] = [("ingress-nginx" if "console" in name else "prometheus", port["name"])]
    assert allowed == wanted


def test_a_certificate_has_the_names_given_and_is_private_and_never_replaced(tmp_path):
    script, folder = shutil.copy(ROOT / "deploy/certificate", tmp_path), tmp_path / "nginx"
    folder.mkdir()
    assert subprocess.run([script, "desk.example:8443"]).returncode == 2
    subprocess.run([script, "desk.example", "10.0.0.5"], check=True)
    made = (folder / "tls.crt").read_bytes()
    found = x509.load_pem_x509_certificate(made).extensions.get_extension_for_class
    names = {str(each.value) for each in found(x509.SubjectAlternativeName).value}
    assert names == {"127.0.0.1", "localhost", "desk.example", "10.0.0.5"}
    assert not found(x509.BasicConstraints).value.ca and folder.stat().st_mode & 0o077 == 0
    assert subprocess.run([script]).returncode == 2 and (folder / "tls.crt").read_bytes() == made


def test_probes_spare_a_restoring_worker_but_do_not_call_it_ready(port):
    paths = [
        CONTAINER[f"{p}Probe"]["httpGet"]["path"] for p in ("startup", "liveness", "readiness")
    ]
    paths += re.findall(r":9464(/\w+)", text("deploy/Dockerfile"))
    with serving(Monitor(), "127.0.0.1", port):
        assert [get(port, path)[0] for path in paths] == [200, 200, 503, 200]


def test_rules_use_real_metrics_and_each_is_tested_and_in_the_runbook():
    used = {name for rule in RULES for name in re.findall(r"restrike_\w+", rule["expr"])}
    real = metric_names(Monitor(), WatchVitals(), Notifier(None, None, [], "").vitals)
    assert used and {name.removesuffix("_bucket") for name in used} <= real
    names = {rule["alert"] for rule in RULES}
    tested = re.findall(r"- alertname: (\w+)", text("deploy/prometheus/rules.test.yaml"))
    assert names == set(tested) == first_cells("docs/runbook.md", "Prometheus alerts")


def test_the_runbook_has_every_reason_code():
    assert first_cells("docs/runbook.md", "Reason codes") == set(Reason)


def test_the_manual_has_every_setting_and_metric():
    assert first_cells("docs/operations.md", "Settings") == set(Settings.model_fields)
    ours = {
        n
        for n in metric_names(Monitor())
        if n.startswith("restrike_") and not n.endswith("_created")
    }
    assert first_cells("docs/operations.md", "Metrics and probes") == ours


@pytest.mark.parametrize("role", sorted({acl[0] for acl in acls()}))
def test_grant_asks_for_a_roles_acls_and_no_others(role):
    command = [ROOT / "deploy/grant", role, "User:me", "p.", "echo"]
    asked = []
    for line in subprocess.check_output(command, text=True).splitlines():
        kind, name = re.search(r"--(\S+) p\.(\S+)$", line).groups()
        name += "*" * ("--resource-pattern-type prefixed" in line)
        asked += [(role, kind, name, each) for each in re.findall(r"--operation (\w+)", line)]
    assert asked and asked == [acl for acl in acls() if acl[0] == role]


def test_each_input_has_one_role_besides_the_console_and_the_watcher_that_may_write_it():
    writers = [(name, role) for role, _, name, may in acls() if may == "Write"]
    by_role = {who: [name for name, role in writers if role == who] for _, who in writers}
    assert by_role["watcher"] == by_role["feed"] and "notifier" not in by_role
    writers = [each for each in writers if each[1] not in ("console", "watcher")]
    wanted = dict.fromkeys(topics.FEEDS, "feed")
    wanted |= {topics.DECISIONS: "approver", topics.SETTINGS: "operator"}
    assert [each for each in writers if each[0] in topics.INPUTS] == list(wanted.items())


def test_the_console_may_read_what_it_follows_and_write_only_feeds_and_decisions():
    wanted = {(name, "Read") for name in FOLLOWED}
    wanted |= {(name, "Write") for name in (*topics.FEEDS, topics.DECISIONS)}
    assert {acl[2:] for acl in acls() if acl[:2] == ("console", "topic")} == wanted


def test_a_subscriber_may_read_what_is_to_be_acted_on_and_no_more():
    wanted = {*topics.WRITTEN} - {topics.PREVIEWS, topics.ALERTS}
    granted = {acl[2:] for acl in acls() if acl[:2] == ("subscriber", "topic")}
    assert granted == {(name, "Read") for name in wanted}
