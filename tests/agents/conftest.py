import sys
import warnings

import pytest

from agents.cli.main import main


@pytest.fixture
def apro(capsys, monkeypatch, tmp_path):
    """Runs the command in a scratch folder, and returns its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["apro", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return (ending.value.code, out, "".join(line for line in err.splitlines(True) if "compiling" not in line))

    return run
