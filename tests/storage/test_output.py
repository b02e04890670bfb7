"""The writing protocol, with a store that fails from each of its changes on, as if killed there."""

import json
import os
import socket
import threading
import uuid
from itertools import count

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from fqi_battery.runtime.errors import InputError
from fqi_battery.storage import lock
from fqi_battery.storage.index import find, store
from fqi_battery.storage.layout import Layout
from fqi_battery.storage.output import add_to, produce
from fqi_battery.storage.place import Place, StoreError


def listed(folder, marker):
    return {f"parts/{name}": None for name in json.loads(marker)}


LAYOUT = Layout("thing", "make", "index", (r"parts/\w+",), listed=listed)
RECIPE = "0" * 16


class FailingStore(MemoryFileSystem):
    protocol = "failing"
    changes_left = float("inf")

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("failing://"))

    def _change(self):
        FailingStore.changes_left -= 1
        if FailingStore.changes_left < 0:
            raise ConnectionError("the store is down")

    def pipe_file(self, *arguments, **options):
        self._change()
        super().pipe_file(*arguments, **options)

    def rm_file(self, path):
        self._change()
        super().rm_file(path)

    def rm(self, *arguments, **options):
        self._change()
        super().rm(*arguments, **options)

    def mv(self, source, target):
        self._change()
        self.store[target] = self.store.pop(source)


fsspec.register_implementation("failing", FailingStore, clobber=True)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(FailingStore, "changes_left", float("inf"))
    monkeypatch.setattr(lock, "TIMEOUT_S", 0.0)


def making(parts, kept=()):
    def make(work):
        for name, content in parts.items():
            store(work.output, f"parts/{name}", content.encode())
        return json.dumps(dict(kept) | parts).encode()

    return make


def contents(folder):
    """What a reader gets, which must be what the index says."""
    found = find(folder, LAYOUT)
    parts = json.loads(found.marker)
    assert {name: (found.folder / f"parts/{name}").read().decode() for name in parts} == parts
    return parts


OLD, NEW, MORE = {"a": "1", "b": "2", "c": "3"}, {"a": "4", "b": "5"}, {"d": "6"}


@pytest.mark.parametrize(
    ("change", "result"),
    [
        (lambda folder: produce(folder, LAYOUT, making(NEW), True, RECIPE), NEW),
        (lambda folder: add_to(folder, LAYOUT, making(MORE, OLD), RECIPE), OLD | MORE),
    ],
    ids=["replacing", "adding"],
)
def test_wherever_the_store_fails_one_whole_version_opens_and_a_rerun_finishes(change, result):
    seen = []
    for changes in count():
        folder = Place.at(f"failing://{uuid.uuid4().hex}")
        produce(folder, LAYOUT, making(OLD), False)
        (folder / "notes.txt").write(b"mine")
        FailingStore.changes_left = changes
        try:
            change(folder)
        except StoreError as error:
            assert "the store is down" in str(error)  # noqa: PT017
        got_through, FailingStore.changes_left = FailingStore.changes_left >= 0, float("inf")
        seen.append(contents(folder))
        change(folder)
        assert contents(folder) == result
        stored = {path for path in folder.files() if "/writers/.writing-" not in path}
        assert stored == {"index", "notes.txt", *(f"parts/{name}" for name in result)}
        if got_through:
            break
    assert seen == sorted(seen, key=[OLD, result].index)
    assert (seen[0], seen[-1]) == (OLD, result)


def test_a_second_writer_is_turned_away_while_the_first_lives(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "TIMEOUT_S", 60.0)
    monkeypatch.setattr(lock, "HEARTBEAT_S", 0.05)
    folder = Place.at(tmp_path / "out")

    def first(work):
        with pytest.raises(InputError, match="is being written by process"):
            produce(folder, LAYOUT, making(NEW), True)
        return making(OLD)(work)

    produce(folder, LAYOUT, first, False)
    assert contents(folder) == OLD


def test_of_writers_that_start_together_exactly_one_succeeds(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "TIMEOUT_S", 60.0)
    folder, gate, winners = Place.at(tmp_path / "out"), threading.Barrier(6), []

    def write(name):
        gate.wait()
        try:
            produce(folder, LAYOUT, making({"a": name, name: name}), False)
        except InputError:
            return
        winners.append(name)

    threads = [threading.Thread(target=write, args=[str(n)]) for n in range(6)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    (winner,) = winners
    assert contents(folder) == {"a": winner, winner: winner}


def test_a_writer_that_was_taken_for_dead_delivers_nothing(tmp_path):
    folder = Place.at(tmp_path / "out")

    def sleeper(work):
        produce(folder, LAYOUT, making(NEW), True)
        return making(OLD)(work)

    with pytest.raises(InputError, match="another writer took over"):
        produce(folder, LAYOUT, sleeper, True)
    assert contents(folder) == NEW


def test_a_silent_writer_on_another_machine_is_replaced(tmp_path):
    folder = Place.at(tmp_path / "out")
    note = {"host": f"not-{socket.gethostname()}", "pid": 1}
    (folder / f".partial/writers/{uuid.uuid4().hex}").write(json.dumps(note).encode())
    produce(folder, LAYOUT, making(NEW), False)
    assert folder.names() == ["index", "parts"]


def test_each_file_is_on_the_disk_before_the_record_that_names_it(tmp_path, monkeypatch):
    """A power cut keeps only what was flushed: a file's content, or the names in a folder."""
    flushed, unflushed_folders, renamed = set(), set(), []
    fsync, replace = os.fsync, os.replace

    def noting_fsync(descriptor):
        fsync(descriptor)
        flushed.add(os.fstat(descriptor).st_ino)
        unflushed_folders.discard(os.fstat(descriptor).st_ino)

    def noting_replace(source, target):
        assert source.stat().st_ino in flushed
        assert target.name != "index" or not unflushed_folders
        replace(source, target)
        unflushed_folders.add(target.parent.stat().st_ino)
        renamed.append(target)

    monkeypatch.setattr(os, "fsync", noting_fsync)
    monkeypatch.setattr(os, "replace", noting_replace)
    out = tmp_path / "new" / "out"
    produce(Place.at(out), LAYOUT, making(OLD), False)
    assert {out / "index", out / "parts/a"} < set(renamed)
    assert not unflushed_folders
    assert {tmp_path.stat().st_ino, out.parent.stat().st_ino} < flushed
