"""Finished work on disk. An entry is a checksum, of its key and its content, followed by arrays in NumPy's format."""

import hashlib
import io
import uuid
from pathlib import Path

import numpy as np

Arrays = dict[str, np.ndarray]
CHECKSUM_BYTES = hashlib.sha256().digest_size
RESUME = "Finished work is kept: run again to resume."


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def get(self, key: str) -> Arrays | None:
        """None if the entry is absent, damaged or another key's."""
        try:
            entry = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, content = entry[:CHECKSUM_BYTES], entry[CHECKSUM_BYTES:]
        return dict(np.load(io.BytesIO(content))) if checksum == _checksum(key, content) else None

    def put(self, key: str, arrays: Arrays) -> None:
        """Renaming is atomic, so a run that is killed leaves the whole entry or none of it."""
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)  # type: ignore[arg-type]
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(_checksum(key, buffer.getvalue()) + buffer.getvalue())
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self.folder / f"{_checksum(key, b'').hex()[:32]}.entry"


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
