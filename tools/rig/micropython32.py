"""A 32-bit MicroPython, whose objects are the size of an ESP32's, and a counter of instructions.

Both are Debian 13's i386 packages, unpacked into a cache folder and started through their own
loader, so nothing is installed and any x86-64 Debian will do. `python -m tools.rig.micropython32`
fetches them, from the mirror that apt is already set up for.
"""

import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

_SUITE = "trixie"  # the first with a micropython package; an older valgrind cannot run its loader
_PACKAGES = "micropython valgrind libc6 libffi8 libmbedcrypto16 libmbedtls21 libmbedx509-7"
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
_ROOT = _CACHE / "beliefmesh" / f"micropython32-{_SUITE}"
_LIBRARIES = _ROOT / "usr/lib/i386-linux-gnu"
_LOADER = [str(_LIBRARIES / "ld-linux.so.2"), "--library-path", str(_LIBRARIES)]

INTERPRETER = [*_LOADER, str(_ROOT / "usr/bin/micropython")]
CALLGRIND = [*_LOADER, str(_ROOT / "usr/bin/valgrind.bin"), "--quiet", "--tool=callgrind"]
ENVIRONMENT = {"VALGRIND_LIB": str(_ROOT / "usr/libexec/valgrind")}


def is_fetched() -> bool:
    return _ROOT.exists()


def fetch() -> None:
    if is_fetched():
        return
    mirror = _mirror()
    _ROOT.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=_ROOT.parent) as name:
        folder = Path(name)
        (folder / "lists/partial").mkdir(parents=True)
        (folder / "sources.list").write_text(f"deb [signed-by={_KEYRING}] {mirror} {_SUITE} main\n")
        options = {
            "APT::Architecture": "i386",
            "APT::Architectures::": "i386",
            "APT::Sandbox::User": "root",  # apt's own user could not write here
            "Dir::Etc::SourceList": folder / "sources.list",
            "Dir::Etc::SourceParts": "-",
            "Dir::State::Lists": folder / "lists",
            "Dir::State::status": os.devnull,
            "Dir::Cache": folder,
        }
        apt = ["apt-get", "-qq", *(f"-o{option}={value}" for option, value in options.items())]
        subprocess.run([*apt, "update"], check=True)
        subprocess.run([*apt, "download", *_PACKAGES.split()], cwd=folder, check=True)
        for package in folder.glob("*.deb"):
            subprocess.run(["dpkg-deb", "--extract", package, folder / "root"], check=True)
        (folder / "root").rename(_ROOT)  # last, so that half a download never counts as one


def _mirror() -> str:
    if platform.machine() == "x86_64" and shutil.which("apt-get"):
        listing = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
        if mirrors := subprocess.run(listing, capture_output=True, text=True).stdout.split():
            return mirrors[0]
    raise SystemExit("32-bit MicroPython needs Debian on x86-64, after `apt-get update`")


if __name__ == "__main__":
    fetch()
