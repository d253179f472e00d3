"""Rewrites package.json, the list of files for `mpremote mip install`.

python tools/mip_package.py
"""

import json
from pathlib import Path

from beliefmesh.boards.images import firmware
from beliefmesh_core import VERSION

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    urls = [
        json.dumps([place.removeprefix("/lib/"), source.resolve().relative_to(ROOT).as_posix()])
        for place, source in firmware.sources().items()
        if place != firmware.MAIN  # mip would replace the user's own without asking
    ]
    rows = ",\n".join(f"    {url}" for url in urls)
    (ROOT / "package.json").write_text(
        f'{{\n  "version": "{VERSION}",\n  "urls": [\n{rows}\n  ]\n}}\n', encoding="utf-8"
    )


if __name__ == "__main__":
    main()
