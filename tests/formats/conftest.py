import pytest

from catacc.formats import read_observations, read_truth, read_vectors


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes under a name that says nothing of the format."""

    def save(content, name="input"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def vectors(saved):
    return lambda content: read_vectors(saved(content))


@pytest.fixture
def vector(vectors):
    """The first vector of a file in which nothing is rejected."""

    def first(content):
        records, rejected = vectors(content)
        assert rejected.empty, rejected["reason"].tolist()
        return records.iloc[0]

    return first


@pytest.fixture
def observations(saved):
    return lambda content: read_observations(saved(content))


@pytest.fixture
def truth(saved):
    return lambda content: read_truth(saved(content))
