"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import at_line, quote

_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 4096
_WESTERN_LETTERS = "À-ÖØ-öø-ÿŠšŽžŒœ"
# What other code pages look like when read as Windows-1252: signs that such text has no use for,
# whole words of accented letters, a capital after a small letter, or UTF-8 taken byte by byte.
_NOT_WESTERN = re.compile(
    f"[^\0-\x7f{_WESTERN_LETTERS}\xa0°²³µºª½¼¾¿¡€£§©®±×·«»–—‘’“”„…•]"
    f"|[{_WESTERN_LETTERS}]{{3}}|[a-z][À-ÖØ-ÞŠŽŒ]|[ÂÃ][^\0-\x7f]"
    f"|[„”…•“‘³½¼¾¿¡£](?<=[A-Za-z].)[a-z]|£[{_WESTERN_LETTERS}a-z]"
)


class Decoded(NamedTuple):
    text: str
    """With no byte-order mark, and with every line end as `\\n`."""
    warnings: tuple[str, ...] = ()


def read_text(path: Path, *, encoding: str | None = None, lenient: bool = False) -> Decoded:
    return decode(read_bytes(path), str(path), encoding=encoding, lenient=lenient)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped, within the limits on size."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, and a file is needed")
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded too.
            too_large = path.stat().st_size > limits.MAX_FILE_BYTES
            data = b"" if too_large else file.read(limits.MAX_FILE_BYTES + 1)
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > limits.MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {limits.MAX_FILE_BYTES >> 20} MiB")
    return _gunzip(data, str(path)) if data.startswith(_GZIP_MAGIC) else data


def evident_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away: by a mark, or by UTF-16's zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(
    data: bytes, source: str, *, encoding: str | None = None, lenient: bool = False
) -> Decoded:
    """Decode by the file's own mark, else by `encoding`, else as UTF-8, else as Windows-1252.

    `lenient` is for serial logs, where noise is normal: it turns bad bytes into U+FFFD, and
    neither refuses them nor takes them for a code page.
    """
    warnings = []
    stated = None if encoding is None else _codec_name(encoding)
    evident = evident_encoding(data)
    if evident and stated and not evident.startswith(stated.removesuffix("-sig")):
        warnings.append(f"--encoding {encoding} is not used: {source} is plainly {evident}")
    chosen = evident or stated or "utf-8"
    try:
        text = data.decode(chosen, "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = unify_line_ends(data[: error.start].decode(chosen, "replace")).count("\n") + 1
        if evident or stated:
            advice = "the file is damaged or cut short" if evident else "check --encoding"
            raise InputError(f"{at_line(source, line)}: not valid {chosen}; {advice}") from None
        text, warning = _decode_code_page(data, source, line)
        warnings.append(warning)
    except UnicodeError:
        raise InputError(f"{source}: not valid {chosen}; check --encoding") from None
    if not lenient:
        _refuse_binary(text, source)
    # Files joined end to end have marks in the middle, and DOS tools close a file with Ctrl-Z.
    text = unify_line_ends(text).lstrip("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
    return Decoded(text, tuple(warnings))


def unify_line_ends(text: str) -> str:
    # CR CR LF is what Python's csv module writes on Windows to a file opened in text mode.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _gunzip(data: bytes, source: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = file.read(limits.MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the gzip file is damaged or cut short: {error}") from None
    check_unpacked_size(len(unpacked), source)
    return unpacked


def check_unpacked_size(size: int, source: str) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES >> 20} MiB"
        )


def _codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding)  # Also refuses the codecs that are not for text, such as base64.
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding: {quote(encoding)} is not a known encoding; try utf-8 or cp1252"
        ) from None
    return codecs.lookup(encoding).name


def _refuse_binary(text: str, source: str) -> None:
    if (offset := text.find("\0")) >= 0:
        line = unify_line_ends(text[:offset]).count("\n") + 1
        raise InputError(f"{at_line(source, line)}: a zero byte; the file is damaged or not text")


def _decode_code_page(data: bytes, source: str, line: int) -> tuple[str, str]:
    """No file names its code page, so take the commonest only where the result reads well."""
    text = unify_line_ends(data.decode("cp1252", "replace"))
    _refuse_binary(text, source)
    shown = f"{at_line(source, line)}: not UTF-8"
    if not _NOT_WESTERN.search(text):
        example = quote(text.split("\n", line)[line - 1])
        return text, f"{shown}, so read as Windows-1252: {example}. If wrong, give --encoding"
    raise InputError(
        f"{shown}, and the file does not say which code page it uses. Save it as UTF-8, "
        f"or give --encoding (perhaps {_likeliest_code_page(data)})"
    )


def _likeliest_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    pages = [f"cp{page}" for page in (*range(1250, 1259), 850, 866, 874, 932, 936, 949, 950)]
    best = from_bytes(data[: 64 * _SAMPLE_BYTES], cp_isolation=[*pages, "mac_roman"]).best()
    return best.encoding if best else "cp1252"
