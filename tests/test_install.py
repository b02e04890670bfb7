"""The package runs wherever it is installed, and says what a machine lacks."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import fqi_battery
from fqi_battery.runtime import caches

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")

USES_CACHES = """
from fqi_battery.runtime import compiled
import matplotlib
from fqi_battery.battery.cell import open_circuit_voltage
print(open_circuit_voltage(0.5) > 0, matplotlib.get_configdir(), compiled._CACHE_FOLDER)
"""
NO_LIBOMP = """
class XGBoostError(ValueError): ...
raise XGBoostError("XGBoost Library (libxgboost.dylib) could not be loaded.\\nLikely causes: ...")
"""


def python(*arguments, folder, prefix=(), **environment):
    command = [*prefix, sys.executable, *arguments]
    environment = {"PATH": os.environ["PATH"], **environment}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_read_only_install_without_a_home_keeps_its_caches_in_a_private_folder(tmp_path):
    prefix = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.geteuid() == 0)
    if prefix and (not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode):
        pytest.skip("root cannot give up its right to write anywhere")
    site, temporary = tmp_path / "site", tmp_path / "tmp"
    temporary.mkdir()
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(fqi_battery.__file__).parent, site / "fqi_battery", ignore=skipped)
    for folder in (site, *site.rglob("*/")):
        folder.chmod(0o555)
    places = {"HOME": str(site / "nobody"), "TMPDIR": str(temporary)}
    result = python("-c", USES_CACHES, folder=site, prefix=prefix, **places)
    assert result.stderr == ""
    private = temporary / f"fqi-battery-{os.geteuid()}"
    assert result.stdout.startswith(f"True {private / 'matplotlib'} {private}")
    assert private.stat().st_mode & 0o777 == 0o700
    assert list(private.rglob("*.nbi"))


@pytest.fixture
def blocked(tmp_path, monkeypatch):
    """A folder that not even root can make. The home folder is there too."""
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file" / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "file" / "__pycache__"


def test_the_users_cache_comes_before_the_temporary_folder(blocked, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert caches.kernel_folder(blocked, "abc") == tmp_path / "cache" / "fqi-battery" / "abc"


@pytest.mark.parametrize("fault", ["writable", "link", "owner", "swappable"])
def test_a_folder_that_another_user_controls_is_never_the_cache(blocked, tmp_path, fault):
    folder = tmp_path / f"fqi-battery-{os.geteuid()}"
    assert caches.kernel_folder(blocked, "abc") == folder / "abc"
    if fault == "writable":
        folder.chmod(0o777)
    elif fault == "link":
        folder.symlink_to(folder.rename(tmp_path / "elsewhere"))
    elif fault == "swappable":
        tmp_path.chmod(0o777)
    elif os.geteuid() == 0:
        os.chown(folder, 54321, -1)
    else:
        pytest.skip("only root can give a folder away")
    assert caches.kernel_folder(blocked, "abc") is None


@pytest.mark.parametrize(
    "arguments", [("-m", "fqi_battery", "train"), ("-c", "import fqi_battery.api")]
)
def test_a_missing_openmp_runtime_is_named_with_its_fix(tmp_path, arguments):
    (tmp_path / "xgboost.py").write_text(NO_LIBOMP)
    result = python(*arguments, folder=tmp_path, **os.environ)
    assert result.returncode == 1
    assert "brew install libomp" in result.stderr.splitlines()[-1]
    assert "Likely causes" not in result.stderr
    assert ("Traceback" in result.stderr) == ("-c" in arguments)
