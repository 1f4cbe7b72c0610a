import logging
import warnings

import pytest
from samples import NETWORK, table

import cutsolver


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text(table(NETWORK.links, ["sender", "receiver"]))

    def read_content(content, **options):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return cutsolver.read("input", **options)

    return read_content


@pytest.fixture
def told(read, caplog):
    """Read some content. Gives the instance, and all warnings and notes as one text."""

    def read_and_listen(content, side=None, **options):
        if side is not None:
            with open("side.csv", "w", encoding="utf-8") as file:
                file.write(side)
            options["links"] = "side.csv"
        caplog.clear()
        with warnings.catch_warnings(record=True) as caught, caplog.at_level(logging.INFO):
            warnings.simplefilter("always", cutsolver.InputWarning)
            instance = read(content, **options)
        lines = [f"warning: {each.message}" for each in caught] + caplog.messages
        return instance, "\n".join(lines)

    return read_and_listen
