"""Downloading files, each of which appears whole and checked, or not at all."""

import os
import uuid
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from skeeg._core import PathLike, as_path, check_flag, import_extra


class Mirror:
    """A local folder that is filled from a host."""

    def __init__(
        self, path: PathLike | None, name: str, url: str, download: bool, verbose: int
    ) -> None:
        if not (isinstance(url, str) and url.startswith(("http://", "https://"))):
            raise ValueError(
                f"base_url must start with https:// or http://; got {url!r}. Give a "
                "local folder as path."
            )
        self.pooch = import_extra("pooch", "io")
        self.url = url.rstrip("/")
        self.download = check_flag("download_if_missing", download)
        self.verbose = bool(verbose)
        cache = self.pooch.os_cache("skeeg") / name
        self.folder = as_path(cache if path is None else path)
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"{self.folder} is a file. Give a folder to download to.")

    def get_hashed(self, name: str, sha256: str) -> Path:
        """Return a file whose relative path is the same locally and on the host."""
        return self.get(name, name, lambda f: self.pooch.file_hash(str(f)) == sha256)

    def get(self, remote: str, name: str, is_valid: Callable[[Path], bool]) -> Path:
        """Return a file, after downloading it if it is missing or wrong."""
        target = self.folder / name
        if target.is_file() and is_valid(target):
            return target
        if not self.download:
            raise FileNotFoundError(
                f"{target} is missing or damaged. Pass download_if_missing=True."
            )
        # pooch.retrieve is not used: it can check only bytes, and it logs every file.
        fetch = self.pooch.HTTPDownloader(progressbar=self.verbose, chunk_size=2**16)
        request_error = import_extra("requests", "io").RequestException
        url = f"{self.url}/{quote(remote)}"
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
        try:
            fetch(url, str(temporary), None)
            if not is_valid(temporary):
                raise ValueError(
                    f"{url} does not match its checksum, and is not kept. Try again, "
                    "or give a mirror as base_url."
                )
            os.replace(temporary, target)
        except request_error as error:
            raise ConnectionError(
                f"{url} cannot be downloaded ({error}). Call again to go on from this "
                f"file, give a mirror as base_url, or save it yourself as {target}."
            ) from error
        finally:
            temporary.unlink(missing_ok=True)
        return target
