"""The command as a process: its terminal, its pipes and Ctrl-C."""

import os
import signal
import subprocess
import sys

import pytest

from astropy_binorbits import datasets

FIT = ["fit", str(datasets.path("sb1")), "--seed", "1", "--no-figures", "-o", "out"]


def start(folder, *words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    command = [sys.executable, "-m", "astropy_binorbits", *words]
    return subprocess.Popen(command, cwd=folder, **options)


def test_an_ascii_terminal_and_a_name_with_control_codes(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    name = "\N{GREEK SMALL LETTER ALPHA} Dra\x1b[2J"
    process = start(tmp_path, *FIT, "--name", name, env=environment)
    out, err = process.communicate()
    assert (process.returncode, err) == (0, b"")
    assert out.startswith(rb"\u03b1 Dra\x1b[2J")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_the_result_is_saved_although_the_pipe_is_closed(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    process = start(tmp_path, *FIT, stdout=writing)
    os.close(writing)
    assert (process.communicate()[1], process.returncode) == (b"", 0)
    assert (tmp_path / "out" / "summary.tex").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_ends_a_long_run_cleanly(tmp_path):
    process = start(
        *(tmp_path, *FIT, "--target-ess", "1000000", "--progress"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    # The progress bar shows that the run has begun.
    assert process.stderr.read(1)
    process.send_signal(signal.SIGINT)
    _, err = process.communicate()
    assert process.returncode == 130
    assert err.endswith(b"Interrupted.\n")
    assert b"Traceback" not in err
    assert not (tmp_path / "out").exists()


def test_parsing_a_fit_loads_no_heavy_module(tmp_path):
    script = (
        "import sys; from astropy_binorbits._cli import _parse; _parse(['fit', 'x']);"
        "print(*{'matplotlib', 'scipy.stats', 'tqdm'} & {*sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert loaded.split() == []
