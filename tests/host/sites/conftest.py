import pytest

from beliefmesh.errors import InputError
from beliefmesh.sites import load_site


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Reads text or bytes as a site file, whose extension gives nothing away."""
    path = tmp_path_factory.mktemp("sites") / "site.dat"

    def load(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_site(path, **options)

    return load


@pytest.fixture(scope="session")
def refusal(load):
    """The message with which a file is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as raised:
            load(content, **options)
        return str(raised.value)

    return refusal
