"""Ctrl-C ends the process with one line, whatever it is doing."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGINT")

#: It presses Ctrl-C in the middle of writing a file, and then would never finish.
PROGRAM = """
import os, signal, sys, threading
from bayes_srgm import cli
from bayes_srgm.runtime import files

def press():
    os.kill(os.getpid(), signal.SIGINT)

def in_a_thread():
    thread = threading.Thread(target=lambda: (press(), threading.Event().wait()))
    thread.start()
    thread.join()

def swallowed():
    try:
        in_a_thread()
    except KeyboardInterrupt:
        threading.Event().wait()

def disguised():
    try:
        in_a_thread()
    except KeyboardInterrupt:
        raise ImportError from None

@cli.app.command()
def work(how: str):
    with files.replacing("out.txt"):
        globals()[how]()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(cli.main())
"""


@pytest.mark.parametrize("how", ["in_a_thread", "swallowed", "disguised"])
def test_work_that_never_ends_is_not_waited_for(how, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, "work", how], cwd=tmp_path, capture_output=True, timeout=60
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"Interrupted.\n")
    assert not list(tmp_path.iterdir())


#: It presses Ctrl-C, as a terminal does for the whole group, while the workers are starting.
STUDY = """
import os, signal, sys, time
from joblib.externals import loky
from bayes_srgm.cli import main

submit = loky.ProcessPoolExecutor.submit

def submit_and_press(*arguments):
    future = submit(*arguments)
    time.sleep(0.1)
    os.killpg(0, signal.SIGINT)
    return future

loky.ProcessPoolExecutor.submit = submit_and_press
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""


@pytest.mark.slow
def test_a_studys_workers_add_nothing_to_the_line(tmp_path):
    (tmp_path / "spec.toml").write_text('models = ["jm", "go-nhpp"]\ndata = ["ntds"]')
    command = [sys.executable, "-c", STUDY, "study", "spec.toml", "--cores", "2"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, timeout=300, start_new_session=True
    )
    assert (done.returncode, done.stderr.decode()) == (130, "Interrupted.\n")
