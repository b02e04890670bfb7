import pytest

from fqi_battery import api


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        paths = [tmp_path / f"file{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "utf-8")
        return api.import_files(paths, **{"timezone": "Europe/Berlin"} | options)

    return read
