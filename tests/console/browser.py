"""Chromium, the nginx that Compose runs, and the checks that every page must pass."""

import os
import shutil
import ssl
import subprocess
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path
from threading import Thread

from playwright.sync_api import sync_playwright

from tests.operations.support import ROOT, get, lacking, until

AXE = ROOT / ".venv-axe/node_modules/axe-core/axe.min.js"
PROXY = "127.0.0.2"
PASSWORD = "only-for-this-test"
GROUPS = {
    "first": "restrike-approvers",
    "second": "restrike-approvers",
    "viewer": "restrike-viewers",
}
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}

_QUIET = "--disable-background-networking", "--disable-component-update", "--disable-sync"
_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => console.error("CSP", event.violatedDirective, event.blockedURI))"""
# The dark scheme changes only colours, and a long table's rows are all alike, which saves time.
_FAULTS = """async (isDark) => {
    const runOnly = isDark ? ["color-contrast", "link-in-text-block"] : undefined;
    const rules = isDark ? {} : {"target-size": {enabled: true}};
    const options = {runOnly, rules, preload: false, selectors: false, resultTypes: ["violations"]};
    const found = await axe.run({exclude: "tbody tr:nth-child(n + 9)"}, options);
    const {scrollWidth, clientWidth} = document.documentElement;
    return found.violations.flatMap((rule) => rule.nodes.map((node) => `${rule.id}: ${node.html}`))
        .concat(scrollWidth > clientWidth ? ["it scrolls sideways"] : []);
}"""


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or lacking(f"no {name}")


@contextmanager
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@contextmanager
def nginx(folder, port, console_port):
    """deploy/nginx/nginx.conf, reaching the console from an address of its own.

    Gives its address, and what a client needs to trust the certificate from deploy/certificate.
    """
    script, folder = shutil.copy(ROOT / "deploy/certificate", folder), folder / "nginx"
    folder.mkdir()
    subprocess.run([script], check=True)
    text = (ROOT / "deploy/nginx/nginx.conf").read_text()
    for old, new in {
        "listen 127.0.0.1:8443 ": f"listen 127.0.0.1:{port} ",
        "127.0.0.1:8470;": f"127.0.0.1:{console_port}; proxy_bind {PROXY};",
    }.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (folder / "nginx.conf").write_text(text)
    (folder / "passwords").write_text("".join(f"{name}:{{PLAIN}}{PASSWORD}\n" for name in GROUPS))
    (folder / "groups").write_text("".join(f"{name} {group};\n" for name, group in GROUPS.items()))
    # As one process, it stays the user who can read the folder, and leaves no child behind.
    command = [program("nginx"), "-e", "stderr", "-g", "master_process off;"]
    with subprocess.Popen([*command, "-p", folder, "-c", folder / "nginx.conf"]) as process:
        try:
            until(lambda: process.poll() is not None or get(port, "/")[0])
            assert process.poll() is None
            yield f"https://127.0.0.1:{port}", ssl.create_default_context(cafile=folder / "tls.crt")
        finally:
            process.kill()


@contextmanager
def other_origin(html, heard=None):
    """A server on another port. It adds each request's headers to `heard`."""

    class OnePage(BaseHTTPRequestHandler):
        def do_GET(self):
            if heard is not None:
                heard.append(str(self.headers))
            self.send_response(200)
            self.send_header("content-type", "text/html")
            self.end_headers()
            self.wfile.write(html.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), OnePage) as server:
        Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def watch(page, origin, faults):
    """Note each script error, breach of the content policy, and request to another origin."""

    def on_message(message):
        # Chromium also logs each status from 400 up, which some pages are meant to have.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    page.add_init_script(_REPORT_VIOLATIONS)
    page.on("console", on_message)
    page.on("pageerror", faults.append)
    page.on("request", lambda it: it.url.startswith(f"{origin}/") or faults.append(it.url))


def audit(page, name):
    """What is wrong with the page. To see it, set RESTRIKE_TEST_PICTURES to a folder."""
    page.wait_for_load_state()
    page.evaluate(AXE.read_text())
    faults = []
    for size, scheme in product([PHONE, DESKTOP], ["dark", "light"]):
        page.set_viewport_size(size)
        page.emulate_media(color_scheme=scheme)
        label = f"{name}-{size['width']}-{scheme}"
        faults += [f"{label}: {each}" for each in page.evaluate(_FAULTS, scheme == "dark")]
        if folder := os.environ.get("RESTRIKE_TEST_PICTURES"):
            page.screenshot(path=Path(folder, f"{label}.png"), full_page=True, caret="initial")
    return faults


def tab_to(page, target):
    for _ in range(60):
        page.keyboard.press("Tab")
        if target.evaluate("(it) => it.matches(':focus-visible')"):
            return
    raise AssertionError(f"the Tab key does not reach {target}")
