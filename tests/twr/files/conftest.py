import pytest
from click.testing import CliRunner

from twr.cli import main


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write text or bytes to a file in a scratch folder, which is also the current one."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="gains.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return name

    return write


@pytest.fixture
def run(save):
    """Run a `twr` command line, which must end with this exit code and without a traceback."""

    def invoke(line, code=0):
        result = CliRunner().invoke(main, line, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke
