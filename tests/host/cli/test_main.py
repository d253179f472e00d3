"""What all commands share: help, usage errors and Ctrl-C."""

import os
import re
import signal
import subprocess
import sys

import pytest

from beliefmesh.cli.commands import COMMANDS
from tests.support.command import cli

# A solver that, like HiGHS, lets other threads run but never returns for a signal.
STUCK_SOLVER = """
import signal, sys, time
from scipy import optimize
from beliefmesh.cli import main

def stuck(*arguments, **keywords):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    print("solving", file=sys.stderr, flush=True)
    time.sleep(600)

optimize.milp = stuck
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
main(sys.argv[1:])
"""


@pytest.mark.parametrize("command", [[], *([each] for each in COMMANDS)], ids=str)
def test_no_flag_looks_as_if_it_took_a_value(command):
    status, out, _ = cli(*command, "--help")
    assert status == 0 and "--help" in out and "bool" not in out.lower()


def test_the_list_of_commands_says_what_each_does():
    listing = " ".join(cli("--help")[1].split())
    assert "verify Check what the nodes of a run chose" in listing
    assert all(f" {name} " in listing for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_loads_no_numerics(name):
    command = [sys.executable, "-X", "importtime", "-m", "beliefmesh", name, "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imported and not re.search(r"\| +(scipy|numpy)$", imported, re.M)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("simulat", "simulate"),
        ("simulate", "SITE"),
        ("simulate site -b x", "-b"),
        ("solve site --task all", "--task"),
        ("verify run --radius 3", "--radius"),
        ("verify run \x1b[2J", r"\x1b[2J"),
    ],
)
def test_a_mistake_in_usage_gets_one_line(arguments, named):
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("error: ") and named in err and "--help" in err


def test_no_command_gets_the_help_and_no_error():
    status, out, err = cli()
    assert (status, err) == (2, "") and "simulate" in out


def interrupted(*arguments):
    command = [sys.executable, "-c", STUCK_SOLVER, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "solving\n" in process.stderr
            process.send_signal(signal.SIGINT)
            return process.wait(120), process.stderr.read()
        finally:
            process.kill()


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_does_not_wait_for_the_solver_and_the_logs_are_kept(tmp_path):
    site, run = tmp_path / "site.csv", tmp_path / "run"
    site.write_text("name,x,y\na,0,0\nb,1,0\n")
    assert interrupted("simulate", site, "--out", run) == (130, f"the logs so far are in {run}\n")
    for arguments in (("verify", run), ("report", run), ("solve", site)):
        assert interrupted(*arguments) == (130, "")
    assert cli("verify", run)[0] == 0


# Ctrl-C at the moment when a module is looked for.
EARLY_CTRL_C = """
import signal, sys, time

class Callback:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Finder:
    def find_spec(self, name, *_):
        if name == module and place == "callback":
            Callback()
            for _ in range(3000):
                time.sleep(0.01)
        elif name == module:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                if place == "module":
                    raise
            raise ImportError("initialization failed")

module, place = sys.argv[1:3]
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
from beliefmesh.cli import main
main(sys.argv[3:])
"""


@pytest.mark.parametrize("place", ["module", "extension", "callback"])
@pytest.mark.parametrize("module", ["typer", "beliefmesh.cli.simulate", "scipy"])
def test_ctrl_c_while_the_command_loads_prints_nothing(module, place):
    command = [sys.executable, "-c", EARLY_CTRL_C, module, place]
    done = subprocess.run([*command, "simulate", "examples/sites/office.csv"], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")


def test_next_to_nothing_is_loaded_before_ctrl_c_is_seen_to():
    code = (
        "import signal, sys; a = {*sys.modules}; import beliefmesh.cli; print(*{*sys.modules} - a)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {name.partition(".")[0] for name in loaded} == {"beliefmesh", "beliefmesh_core"}
