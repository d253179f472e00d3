import pytest

from beliefmesh.errors import InputError
from beliefmesh.sites.text import decode

TEXT = "name,x,y\nKüche,1,2\nCafé d’été,3,4\n"
RUSSIAN = "name,x,y\nКухня на втором этаже,1,2\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_in_any_form(mark, encoding, line_end):
    assert decode((mark + TEXT.replace("\n", line_end)).encode(encoding), "f") == (TEXT, ())


def test_a_western_code_page_is_read_with_a_warning():
    text, (warning,) = decode(TEXT.encode("cp1252"), "f")
    assert text == TEXT
    assert warning.startswith("f, line 2: not UTF-8, so read as Windows-1252: 'Küche,1,2'")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (RUSSIAN, "cp1251"),
        ("name\nŁódź\n", "cp1250"),
        ("name\n二階の台所\n", "cp932"),
        (TEXT, "mac_roman"),
        ("name\nKüche\n", "cp850"),
    ],
)
def test_another_code_page_needs_the_option(text, encoding):
    with pytest.raises(InputError, match=r"f, line 2: not UTF-8.*--encoding"):
        decode(text.encode(encoding), "f")
    assert decode(text.encode(encoding), "f", encoding=encoding) == (text, ())


def test_one_bad_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(InputError, match="line 4: not UTF-8"):
        decode(TEXT.encode() + b"\xe9", "f")


def test_a_mark_outranks_the_option():
    text, (warning,) = decode(TEXT.encode("utf-16"), "f", encoding="cp1252")
    assert text == TEXT
    assert "--encoding cp1252 is not used" in warning


@pytest.mark.parametrize("encoding", ["klingon", "base64", ""])
def test_an_unknown_encoding_is_refused(encoding):
    with pytest.raises(InputError, match="is not a known encoding"):
        decode(b"a", "f", encoding=encoding)


def test_noise_is_refused_in_a_site_and_kept_in_a_log():
    noisy = b"boot ok\r\n\0\xff then a record\r\n"
    with pytest.raises(InputError, match="line 2: a zero byte"):
        decode(noisy, "f")
    assert decode(noisy, "f", lenient=True).text == "boot ok\n\0\ufffd then a record\n"
