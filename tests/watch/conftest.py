import pytest

from producers.admin import create_topics
from producers.cluster import Cluster


@pytest.fixture
def cluster(bootstrap, prefix):
    cluster = Cluster(bootstrap, prefix)
    create_topics(cluster, 2)
    return cluster


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"
