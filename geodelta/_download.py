"""Files that are downloaded on request, checked by SHA-256 and cached.

They are kept in the folder named by GEODELTA_DATA_DIR, or else in the user's cache folder. GEODELTA_DATA_URL names a
mirror to download them from.
"""

import hashlib
import os
from pathlib import Path

import platformdirs

from geodelta.errors import GeodeltaError

_TIMEOUT_SECONDS = 20  # without one, a network that drops packets would hang the call


def fetch(file: str, url: str, sha256: str, offline: str) -> Path:
    """The cached file, downloaded first from the folder at ``url`` if it is absent or not the one expected.

    ``offline`` names what to use if it cannot be had.
    """
    folder = Path(os.environ.get("GEODELTA_DATA_DIR") or platformdirs.user_cache_path("geodelta")).expanduser()
    path = folder / file
    if not path.is_file() or _digest(path) != sha256:
        _download(f"{(os.environ.get('GEODELTA_DATA_URL') or url).rstrip('/')}/{file}", path, sha256, offline)
    return path


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _download(url: str, path: Path, sha256: str, offline: str) -> None:
    import pooch
    import requests

    by_hand = f"download it another way into {path.parent}, or use {offline}, which needs no network"
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, downloader=downloader)
    except (requests.ConnectionError, requests.Timeout) as error:
        raise GeodeltaError(f"Cannot reach {url}: this computer seems to be offline. Connect, or {by_hand}.") from error
    except requests.RequestException as error:
        raise GeodeltaError(f"Cannot download {url} ({error}). Try again later, or {by_hand}.") from error
    except OSError as error:
        raise GeodeltaError(f"Cannot write to {path.parent}. Name another folder in GEODELTA_DATA_DIR.") from error
    except ValueError as error:
        raise GeodeltaError(
            f"{url} is not the file expected (its SHA-256 differs), so it was discarded. A proxy or a login page may "
            f"have answered in its place. Try again, or {by_hand}."
        ) from error
