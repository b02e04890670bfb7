"""Whether a dataset's files are as they were written."""

from collections.abc import Sequence

from joblib import delayed

from fqi_battery.dataset.manifest import LAYOUT, SHARD_FOLDER, Manifest, Shard
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import in_order
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.storage.index import DamageError, StoredFile
from fqi_battery.storage.place import Listed, MissingError, Place

MOST_NAMED = 50


def verify(folder: Place, manifest: Manifest, progress: Progress) -> None:
    """Read every file in full."""
    _require_intact(folder, manifest.files(), progress)
    known = {shard.file.path for shard in manifest.shards}
    warn(
        f"{folder / SHARD_FOLDER / name} is not part of the dataset. Other tools may read it too."
        for name in (folder / SHARD_FOLDER).files(depth=1)
        if f"{SHARD_FOLDER}/{name}" not in known
    )


def check_quickly(folder: Place, manifest: Manifest) -> None:
    """Read in full only the shards whose size, tag or date in the store's listing is suspect."""
    listing, marker = (folder / SHARD_FOLDER).files(depth=1), (folder / LAYOUT.marker).listed()
    written = marker and marker.modified

    def listed(shard: Shard) -> Listed | None:
        name = shard.file.path.removeprefix(f"{SHARD_FOLDER}/")
        return listing.get(name) or (folder / shard.file.path).listed()

    suspects = [one.file for one in manifest.shards if _is_suspect(one, listed(one), written)]
    _require_intact(folder, suspects, silent)


def _is_suspect(shard: Shard, listed: Listed | None, written: float | None) -> bool:
    if not (shard.marks and listed and listed.size == shard.marks.size):
        return True
    if listed.etag:
        # The tag of an object that was uploaded in several parts is no MD5, so it never matches.
        return listed.etag != shard.marks.md5
    return not (listed.modified and written and listed.modified < written)


def _require_intact(folder: Place, files: Sequence[StoredFile], progress: Progress) -> None:
    faults: list[str] = []
    for done, fault in enumerate(in_order(delayed(_fault)(folder, file) for file in files), 1):
        faults += [fault] if fault else []
        progress("Verifying", done, len(files))
    if len(faults) > MOST_NAMED:
        faults[MOST_NAMED:] = [f"So are {len(faults) - MOST_NAMED} more."]
    if faults:
        raise InputError("\n".join(faults))


def _fault(folder: Place, file: StoredFile) -> str | None:
    try:
        file.read(folder)
    except (DamageError, MissingError) as error:
        return str(error)
    return None
