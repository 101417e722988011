"""What each data set is, whom to credit, and how its files get here."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast._progress import log


@cache
def _catalogue() -> dict[str, dict[str, Any]]:
    return json.loads(Path(__file__).with_name("catalogue.json").read_text(encoding="utf-8"))


def look_up(name: str) -> dict[str, Any]:
    """The catalogue's entry: ``about``, ``credit``, ``licence`` and ``files``."""
    return _catalogue()[check_choice("data set", name, names())]


def names() -> list[str]:
    """The names that :func:`load` takes."""
    return list(_catalogue())


def describe(name: str) -> str:
    """Describe a data set. Nothing is downloaded.

    Args:
        name: One of :func:`names`.

    Returns:
        Text that says what it holds, with its credit, its licence and its source.
    """
    entry = look_up(name)
    sources = [f"Source: {file['url']}" for file in entry["files"]] or ["Source: bundled with the package"]
    return "\n".join([entry["about"], f"Credit: {entry['credit']}", f"Licence: {entry['licence']}", *sources])


def fetch_files(name: str) -> list[Path]:
    """The checked local copies of a data set's files, downloaded if they are not there yet."""
    files = look_up(name)["files"]
    if not files:
        return [Path(__file__).with_name(f"{name}.csv")]
    return [_fetch(file["name"], file["url"], file["sha256"]) for file in files]


def _fetch(name: str, url: str, sha256: str) -> Path:
    import pooch  # It is slow to import, and the bundled series does without it.

    folder = Path(os.environ.get("QLF_DATA_DIR") or pooch.os_cache("qiskit-loadforecast")).expanduser()
    path = folder / name
    if path.is_file():
        if pooch.file_hash(str(path)) != sha256:
            raise InputError(
                f"{path} is not the published file: its SHA-256 should be {sha256}. "
                f"Delete it to download it again, or replace it with {url}"
            )
        return path
    log.info(f"Downloading {name} to {folder}.")
    quiet = pooch.get_logger()
    was_disabled, quiet.disabled = quiet.disabled, True
    try:
        pooch.retrieve(url, f"sha256:{sha256}", fname=name, path=folder)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot download {name}: {_explain(error)}. Fetch {url} by other means and save it as {path}, "
            "or set QLF_DATA_DIR to a folder that holds it."
        ) from error
    finally:
        quiet.disabled = was_disabled
    return path


def _explain(error: OSError | ValueError) -> str:
    if not isinstance(error, OSError):
        return "what arrived does not have the published checksum"
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered with status {response.status_code}"
    return f"the folder cannot be written ({error.strerror})" if error.filename else "there is no connection"
