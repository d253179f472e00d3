import pytest

from beliefmesh_node.board import boot_count


@pytest.fixture
def files(tmp_path, monkeypatch):
    pair = (tmp_path / "boots.0", tmp_path / "boots.1")
    monkeypatch.setattr(boot_count, "BOOT_COUNTS", pair)
    return pair


def test_counts_up_from_one(files):
    assert [boot_count.advance() for _ in range(4)] == [(n, True) for n in (1, 2, 3, 4)]


@pytest.mark.parametrize("used", [1, 2, 9, 10, 99])
def test_a_power_cut_anywhere_in_the_write_never_brings_a_used_count_back(files, used):
    for _ in range(used):
        boot_count.advance()
    before = {file: file.read_bytes() for file in files if file.exists()}
    boot_count.advance()
    [written] = [file for file in files if file.read_bytes() != before.get(file)]
    whole = written.read_bytes()
    for length in range(len(whole)):
        for rest in (b"", b"\xff" * 20, b"9" * 20):
            written.write_bytes(whole[:length] + rest)
            assert boot_count.advance() == (used + 1, True)


def test_after_16_bits_it_starts_over_at_one(files):
    files[0].write_bytes(boot_count._line(65534))
    assert [boot_count.advance()[0] for _ in range(3)] == [65535, 1, 2]


def test_a_flash_that_takes_nothing_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(boot_count, "BOOT_COUNTS", (tmp_path / "no/0", tmp_path / "no/1"))
    assert boot_count.advance() == (1, False)
