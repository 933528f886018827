"""Copies a `docker save` archive from stdin to stdout, with the architecture that is given.

Docker 20.10, which Debian 12 ships, labels what it imports or builds from scratch with the
architecture of its own machine, and a node of the right one would then refuse the image.
"""
import io
import json
import shutil
import sys
import tarfile
import tempfile
from typing import IO, Any


def read_json(archive: tarfile.TarFile, name: str) -> Any:
    member = archive.extractfile(name)
    if not member:
        sys.exit(f"{name} in the image's archive is not a file")
    return json.load(member)


def relabel(saved: IO[bytes], out: IO[bytes], architecture: str) -> None:
    with tarfile.open(fileobj=saved) as old, tarfile.open(fileobj=out, mode="w|") as new:
        name = read_json(old, "manifest.json")[0]["Config"]
        config = json.dumps({**read_json(old, name), "architecture": architecture}).encode()
        for member in old.getmembers():
            if member.name == name:
                member.size = len(config)
                new.addfile(member, io.BytesIO(config))
            else:
                new.addfile(member, old.extractfile(member) if member.isfile() else None)


if __name__ == "__main__":
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(sys.stdin.buffer, copy)
        copy.seek(0)
        relabel(copy, sys.stdout.buffer, sys.argv[1])
