"""The network key, in a file of its own that only its owner may read. No message shows it."""

import getpass
import os
import secrets
import subprocess
import sys
from pathlib import Path

from beliefmesh.boards.fleet.file import Fleet
from beliefmesh.errors import InputError
from beliefmesh_core.tags import KEY_BYTES

_OWNER_ONLY = 0o600
_OTHERS = 0o077


def key_path(fleet: Fleet) -> Path:
    path = fleet.path.with_suffix(".key")
    if path == fleet.path:
        raise InputError(f"--fleet {path}: that is the name of a key; name the .toml file")
    return path


def read_key(fleet: Fleet) -> bytes | None:
    """The fleet's key, or None if it has none yet."""
    path = key_path(fleet)
    if not path.exists():
        if any(member.deployed for member in fleet.boards.values()):
            # Boards with a new key would be strangers to those in the field.
            raise InputError(
                f"{path}: the key of this fleet's deployed boards is missing. "
                "Restore the file, or pass --new-key and deploy to every board again"
            )
        return None
    try:
        key = bytes.fromhex(path.read_text(encoding="utf-8-sig"))
    except ValueError:
        key = b""
    if len(key) != KEY_BYTES:
        raise InputError(
            f"{path}: a key is {2 * KEY_BYTES} hex digits. "
            "Restore the file, or pass --new-key and deploy to every board again"
        )
    return key


def new_key() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def write_key(fleet: Fleet, key: bytes) -> None:
    """The file is private before the key is in it, and takes an older one's place in one step."""
    path = key_path(fleet)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".new.key")
    draft.unlink(missing_ok=True)
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, _OWNER_ONLY), "w") as file:
        if sys.platform == "win32":  # which ignores the mode
            _restrict_to_owner(draft)
        file.write(key.hex() + "\n")
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def others_may_read(fleet: Fleet) -> bool:
    return sys.platform != "win32" and bool(key_path(fleet).stat().st_mode & _OTHERS)


def _restrict_to_owner(path: Path) -> None:
    command = [
        "icacls",
        str(path.resolve()),
        "/inheritance:r",
        "/grant:r",
        f"{getpass.getuser()}:F",
    ]
    if subprocess.run(command, capture_output=True, check=False).returncode:
        raise InputError(f"{path}: cannot be made private. Keep the fleet on an NTFS drive")
