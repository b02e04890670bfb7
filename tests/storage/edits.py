"""Random edits of each stored format, and the checksums that make them pass for whole files."""

import base64
import hashlib
import io
import json
import re
import struct
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import safetensors.numpy

from fqi_battery.fleet.policy import _checksum
from fqi_battery.trees import ubjson

INTEGERS = [0, 1, -1, 2, 3, 7, 60, 127, 5000, 10**8, 2**31 - 1, -(2**31), 2**62]
FLOATS = [0.0, -1.0, 0.5, 1e-9, 1e-300, 1e6, 1e11, 1e30, -1e30, 1e300, np.nan, np.inf, -np.inf]
OTHERS = [None, True, "", "x", "0", "5000", "[]", [], {}, [[1]], 10**30]
MARKERS = {"f4": b"d", "f8": b"D", "i1": b"i", "u1": b"U", "i2": b"I", "i4": b"l", "i8": b"L"}


def to_ubjson(value):
    def length(sized):
        return b"L" + struct.pack(">q", len(sized))

    if isinstance(value, np.ndarray):
        code, flat = value.dtype.str[1:], value.ravel()
        return b"[$" + MARKERS[code] + b"#" + length(flat) + flat.astype(f">{code}").tobytes()
    if isinstance(value, dict):
        return b"{%b}" % b"".join(to_ubjson(key)[1:] + to_ubjson(v) for key, v in value.items())
    if isinstance(value, list):
        return b"[#" + length(value) + b"".join(map(to_ubjson, value))
    if isinstance(value, str):
        return b"S" + length(value.encode()) + value.encode()
    if isinstance(value, int) and abs(value) < 2**63:
        return b"L" + struct.pack(">q", value)
    return b"Z" if value is None else b"D" + struct.pack(">d", value)


def to_arrow(columns):
    table, sink = pa.table(columns), io.BytesIO()
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_file(sink, table.schema, options=options) as writer:
        writer.write(table)
    return sink.getvalue()


def to_parquet(columns):
    sink = io.BytesIO()
    pq.write_table(pa.table(columns), sink, compression="zstd", write_page_checksum=True)
    return sink.getvalue()


def columns_of(table):
    return {name: table[name].to_numpy().copy() for name in table.column_names}


def replace(file, content):
    """And update what the folder's model.json or manifest.json says of the file."""
    file.write_bytes(content)
    indexes = (up / name for up in file.parents[:2] for name in ("model.json", "manifest.json"))
    for index in (one for one in indexes if one.exists() and one != file):
        path, new = file.relative_to(index.parent).as_posix(), hashlib.sha256(content).hexdigest()
        entry = rf'("{re.escape(path)}",\s*"sha256":\s*")\w+'
        table = json.loads(re.sub(entry, rf"\g<1>{new}", index.read_text("utf-8")))
        for shard in table.get("shards", ()):
            if shard["file"]["path"] == path and shard.get("marks") and content:
                footer = content[-int.from_bytes(content[-8:-4], "little") - 8 :]
                shard["marks"] = {
                    "size": len(content),
                    "md5": hashlib.md5(content).hexdigest(),
                    "footer_size": len(footer),
                    "footer_sha256": hashlib.sha256(footer).hexdigest(),
                }
        index.write_text(json.dumps(table))


def edit(rng, content, suffix):
    """Three times in four it keeps to the format, to get past the parser."""
    if rng.random() < 0.25:
        return _edit_bytes(rng, content)
    return _BY_SUFFIX[suffix](rng, content)


def _edit_bytes(rng, content):
    at, kind = rng.randrange(len(content)), rng.random()
    if kind < 0.1:
        return content[:at]
    if kind < 0.2:
        return content[:at] + rng.randbytes(rng.randint(1, 8)) + content[at:]
    new = rng.choice([rng.randbytes(1), bytes([content[at] ^ 1]), b"\xff\xff\xff\x7f", bytes(4)])
    return content[:at] + new + content[at + len(new) :]


def _edit_array(rng, array):
    kind, array = rng.random(), array.copy()
    if kind < 0.1:
        return array.astype(rng.choice(list(MARKERS)))
    if kind < 0.25 or not array.size:
        return np.resize(array, rng.choice([0, 1, array.size // 2, array.size + 1, (2, 3)]))
    value = np.array(rng.choice(FLOATS if array.dtype.kind == "f" else INTEGERS))
    where = slice(None) if kind < 0.4 else rng.randrange(array.size)
    array.reshape(-1)[where] = value.astype(array.dtype)
    return array


def _edit_value(rng, value):
    """One entry, at any depth."""
    if isinstance(value, np.ndarray):
        with np.errstate(all="ignore"):
            return _edit_array(rng, value)
    if isinstance(value, dict | list) and value and rng.random() < 0.97:
        keys = list(value) if isinstance(value, dict) else range(len(value))
        (key,) = rng.choices(keys, [_count(value[key]) ** 0.7 for key in keys])
        if (kind := rng.random()) < 0.04:
            del value[key]
        elif kind < 0.08 and isinstance(value, list):
            value.append(value[key])
        else:
            value[key] = _edit_value(rng, value[key])
        return value
    if isinstance(value, str) and value.startswith("[["):
        return json.dumps(_edit_value(rng, json.loads(value)))
    if isinstance(value, bool):
        return not value
    alike = {int: INTEGERS, float: FLOATS, type(None): INTEGERS + FLOATS}.get(type(value), OTHERS)
    return rng.choice(alike if rng.random() < 0.9 else OTHERS)


def _count(value):
    if isinstance(value, dict | list):
        return 1 + sum(map(_count, value.values() if isinstance(value, dict) else value))
    return 1


def _edit_trees(rng, content):
    """An attribute is one entry among thousands, so it gets a share of the edits to itself."""
    document = ubjson.loads(content)
    attributes = document["learner"]["attributes"]
    if not attributes or rng.random() < 0.5:
        return to_ubjson(_edit_value(rng, document))
    name = rng.choice(sorted(attributes))
    if rng.random() < 0.2:
        attributes[name] = rng.choice([*OTHERS, attributes[name][:-1], "é"])
    elif name == "leaves":
        leaves = _edit_value(rng, np.frombuffer(base64.b64decode(attributes[name]), "<f4"))
        attributes[name] = base64.b64encode(leaves.tobytes()).decode()
    else:
        attributes[name] = json.dumps(_edit_value(rng, json.loads(attributes[name])))
    return to_ubjson(document)


def _edit_arrays(rng, arrays):
    name = rng.choice(sorted(arrays))
    if rng.random() < 0.1:
        return {key: array for key, array in arrays.items() if key != name}
    return arrays | {name: _edit_value(rng, arrays[name])}


def _edit_columns(rng, table):
    columns = {name: one.ravel() for name, one in _edit_arrays(rng, columns_of(table)).items()}
    rows = min(map(len, columns.values()), default=0)
    return {name: one[:rows] for name, one in columns.items()}


def _edit_tensors(rng, content):
    arrays = safetensors.numpy.load(content)
    is_sealed = arrays.pop("sha256", None) is not None
    arrays = _edit_arrays(rng, arrays)
    return safetensors.numpy.save(arrays | ({"sha256": _checksum(arrays)} if is_sealed else {}))


def _edit_csv(rng, content):
    rows = [line.split(",") for line in content.decode().splitlines()]
    row, cells = rng.choice(rows), rng.choice([INTEGERS, FLOATS, OTHERS])
    at = rng.randrange(len(row))
    row[at : at + 1] = rng.choices(cells, k=rng.choice([0, 1, 1, 1, 2]))
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def _edit_zip(rng, content):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(sink := io.BytesIO(), "w") as new,
    ):
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            member = old.read(name)
            suffix = {b"[[": ".json", b"{L": ".ubj"}.get(member[:2], ".safetensors")
            new.writestr(name, edit(rng, member, suffix) if name == chosen else member)
    return sink.getvalue()


_BY_SUFFIX = {
    ".json": lambda rng, old: json.dumps(_edit_value(rng, json.loads(old))).encode(),
    ".ubj": _edit_trees,
    ".arrow": lambda rng, old: to_arrow(_edit_columns(rng, pa.ipc.open_file(old).read_all())),
    ".parquet": lambda rng, old: to_parquet(
        _edit_columns(rng, pq.read_table(pa.BufferReader(old)))
    ),
    ".safetensors": _edit_tensors,
    ".csv": _edit_csv,
    ".zip": _edit_zip,
}
