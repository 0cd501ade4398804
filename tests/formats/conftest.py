from textwrap import dedent

import pytest

from ctpipeline.errors import ModelError
from ctpipeline.formats import load_factory


@pytest.fixture
def put(tmp_path):
    """Writes a file into the test's folder."""

    def write(name, text, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(dedent(text).encode(encoding))
        return path

    return write


@pytest.fixture
def refusal():
    """The message with which a model is refused."""

    def load(source):
        with pytest.raises(ModelError) as caught:
            load_factory(source)
        return str(caught.value)

    return load


@pytest.fixture(scope="session")
def hvlm(shared):
    return load_factory(shared / "fabs" / "smt2020_hvlm")
