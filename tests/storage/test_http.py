"""Datasets on a plain web server, and secrets in URLs."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.storage.place import Place
from tests.homes import files_of
from tests.servers import HOST


class Handler(SimpleHTTPRequestHandler):
    """It knows no range requests. Below /signed it wants a signature."""

    def send_head(self):
        if self.path.startswith("/signed") and not self.path.endswith("?sig=SECRET"):
            return self.send_error(403)
        return super().send_head()

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def address(dataset, tmp_path_factory):
    served = tmp_path_factory.mktemp("served")
    for name in ("data", "signed"):
        shutil.copytree(dataset.folder, served / name)
    with ThreadingHTTPServer((HOST, 0), partial(Handler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"{HOST}:{server.server_port}"
        server.shutdown()


def test_training_from_a_server_without_ranges_gives_the_local_model(address, dataset, tmp_path):
    for source, name in ((f"http://{address}/data", "far"), (dataset, "near")):
        api.train(source, tmp_path / name, iterations=2, rows=1000)
    assert files_of(tmp_path / "far/trees") == files_of(tmp_path / "near/trees")


def test_a_signed_url_works_and_its_secrets_are_not_stored(address, tmp_path):
    url = f"http://ann:SECRET@{address}/signed?sig=SECRET"
    model = api.train(url, tmp_path / "model", iterations=1, rows=1000)
    assert model.info.dataset.name == "signed"
    assert not any(b"SECRET" in content for content in files_of(model.folder).values())
    assert "SECRET" not in repr(api.load_dataset(url))


@pytest.mark.parametrize(
    "url",
    [
        "http://SECRET@{}/nothing",
        "http://localhost:SECRET/SECRET@{}/nothing",
        "http://ann:SECRET@SECRET@{}/nothing",
        "http://{}/nothing?sig=SECRET",
        "http://{}/signed?mail=a@b&sig=SECRET",
        "http://{}/nothing#SECRET",
        "zip://data::http://ann:SECRET@{}/nothing.zip?SECRET",
        "nothing://ann:SECRET SECRET@{}/x",
        "file://ann:SECRET@{}/x",
    ],
)
@pytest.mark.parametrize("command", ["dataset info", "collect --episodes=1 --years=0.1 --out"])
def test_no_error_shows_a_secret(url, command, address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = [*command.split(), url.format(address)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 1
    assert "secret" not in result.output.lower()
    with pytest.raises(api.InputError) as raised:
        api.load_dataset(url.format(address))
    assert "secret" not in str(raised.value).lower()


def test_a_url_is_still_recognisable_without_its_secrets():
    assert str(Place.at("sftp://ann:secret@host/data") / "x") == "sftp://…@host/data/x"
    assert str(Place.at("https://host/data?sig=secret") / "x") == "https://host/data/x?…"
