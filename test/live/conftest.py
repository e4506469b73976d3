import pytest
from serving import Serve
from support import write_site


@pytest.fixture
def serve(tmp_path):
    """Starts `serve` in a folder that has the room's anchors.csv."""
    started = []
    write_site(tmp_path, [])

    def start(*words, **more):
        started.append(Serve(tmp_path, *words, **more))
        return started[-1]

    yield start
    for one in started:
        one.process.kill()
        one.process.wait()
