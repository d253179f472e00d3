import errno
import io

import pytest

from beliefmesh_node.board import flash_log
from beliefmesh_node.board.flash_log import FlashLog


class Flash:
    def __init__(self, folder):
        self.folder, self.size, self.writes = folder, 1 << 30, 0

    def text(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("*.log")))

    def open(self, path, mode):
        self.writes += 1
        flash, room = self, self.size - len(self.text())

        class File(io.StringIO):
            def close(self):
                with open(path, mode) as file:
                    file.write(self.getvalue()[: max(room, 0)])
                if len(self.getvalue()) > room:
                    super().close()
                    raise OSError(errno.ENOSPC, flash.folder)
                super().close()

        return File()


@pytest.fixture
def flash(tmp_path, monkeypatch):
    flash = Flash(tmp_path / "log")
    monkeypatch.setattr(flash_log, "LOGS", str(flash.folder))
    monkeypatch.setattr(flash_log, "open", flash.open, raising=False)
    return flash


def fill(log, count):
    lines = [f"{n:99}\n" for n in range(count)]
    taken = []
    for now, line in enumerate(lines):
        taken.append(log.write(line))
        log.work(now, 50)
    log.flush()
    return "".join(lines), taken


def test_it_keeps_the_newest_records_in_bounded_space_with_few_writes(flash):
    everything, taken = fill(FlashLog(14_000), 8000)
    assert all(taken)
    assert everything.endswith(flash.text())
    assert 7 * 32768 <= len(flash.text()) <= 8 * (32768 + 4200)
    assert flash.writes <= len(everything) // 4096 + 1


def test_a_lone_record_waits_half_a_minute_and_for_an_idle_moment(flash):
    log = FlashLog(14_000)
    log.write("lone\n")
    for now, idle_ms in ((5, 50), (30_004, 50), (30_005, 0)):
        log.work(now, idle_ms)
    assert flash.writes == 0
    log.work(30_006, 50)
    assert flash.text() == "\nlone\n"


def test_the_next_boot_goes_on_after_a_torn_line(flash):
    fill(FlashLog(14_000), 500)
    last = max(flash.folder.iterdir())
    last.write_text(last.read_text() + "torn")
    log = FlashLog(14_000)
    log.write("next\n")
    log.flush()
    assert last.read_text().endswith("499\ntorn\nnext\n")


def test_on_a_small_flash_the_oldest_records_give_way(flash):
    flash.size = 90_000
    everything, taken = fill(FlashLog(14_000), 4000)
    assert all(taken)
    assert flash.text().endswith(everything[-4000:])
    assert len(flash.text()) > 30_000


def test_on_a_full_flash_records_are_refused_and_it_is_not_worn_by_trying(flash):
    flash.size = 0
    _, taken = fill(FlashLog(14_000), 4000)
    assert 100 < sum(taken) <= 140
    assert flash.writes <= 3


def test_short_lines_are_written_out_before_they_fill_the_smallest_queue(flash):
    log = FlashLog(4600)
    for now in range(500):
        assert log.write(f"{now:40}\n")
        log.work(now, 50)
