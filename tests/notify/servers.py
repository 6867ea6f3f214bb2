"""A real mail server and a webhook, on loopback."""

import json
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

from aiosmtpd.controller import Controller

from restrike_cli.broker.ports import free_ports

SECRET = "s3cr3t-part"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        posted = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.tries += 1
        self.server.is_awake.wait()
        if self.server.status == 200:
            self.server.posts.append(posted)
            self.server.paths.append(self.path)
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.server.answer)

    def log_message(self, *_):
        pass


class Webhook(ThreadingHTTPServer):
    """Give `url` to a notifier. Each post then has a `title`, a `message` and a `type`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Hook)
        self.address = f"127.0.0.1:{self.server_port}"
        self.url = f"json://{self.address}/{SECRET}"
        self.posts, self.paths, self.tries, self.status, self.answer = [], [], 0, 200, b"ok"
        self.is_awake = Event()
        self.is_awake.set()
        Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.is_awake.set()
        self.shutdown()
        self.server_close()

    def new(self):
        posts, self.posts = self.posts, []
        return posts


class Mailbox:
    def __init__(self, port):
        self.url = f"mailto://127.0.0.1:{port}?from=restrike@example.com&to=desk@example.com"
        self.mails, self.recipients = [], []

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        self.recipients += envelope.rcpt_tos
        return "250 OK"


@contextmanager
def mail_server():
    [port] = free_ports(1)
    server = Controller(mailbox := Mailbox(port), "127.0.0.1", port, server_hostname="localhost")
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()
