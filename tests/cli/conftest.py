import json
from pathlib import Path
from typing import NamedTuple

import pytest

from hctrw_mc.cli import main


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def hctrw(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder; keywords such as ``a_csv`` first write those files."""
    monkeypatch.chdir(tmp_path)

    def hctrw(line, **files):
        for name, text in files.items():
            Path(".".join(name.rsplit("_", 1))).write_text(text, "utf-8")
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return hctrw
