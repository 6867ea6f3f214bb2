import pytest

from tests.notify.servers import Webhook, mail_server


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def mailbox():
    with mail_server() as box:
        yield box
