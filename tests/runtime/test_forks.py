"""Work shared with copies of the process. Each test has a process of its own to fork."""

import subprocess
import sys
from textwrap import dedent

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
SETUP = """
import os, time, warnings
from bayes_srgm.runtime.forks import forking, meanwhile
from bayes_srgm.runtime.threads import in_parallel

original = os.getpid()

def shared(work):
    def slowly(x):
        time.sleep(0.05)
        return work(x)

    with forking():
        return list(in_parallel(slowly, range(8), 3))
"""


def run(code):
    done = subprocess.run(
        [sys.executable, "-c", SETUP + dedent(code)], capture_output=True, text=True, timeout=60
    )
    return done.stdout.strip(), done.stderr


def test_results_come_in_order_and_every_warning_once():
    said = run("""
        with warnings.catch_warnings(record=True) as caught:
            found = shared(lambda x: warnings.warn(str(x)) or (x, os.getpid()))
        print(*(x for x, _ in found), len({pid for _, pid in found}) > 1)
        print(*sorted(str(one.message) for one in caught))
    """)
    assert said == ("0 1 2 3 4 5 6 7 True\n0 1 2 3 4 5 6 7", "")


@pytest.mark.parametrize("fault", ["os._exit(1)", "1 / 0", "(lambda: x)"])
def test_what_a_copy_fails_to_deliver_is_done_here(fault):
    said = run(f"print(*shared(lambda x: x if os.getpid() == original else {fault}))")
    assert said == ("0 1 2 3 4 5 6 7", "")


def test_an_error_is_raised_here_and_leaves_no_copy_running():
    said = run("""
        try:
            shared(lambda x: 1 / (x - 1))
        except ZeroDivisionError:
            try:
                os.wait()
            except ChildProcessError:
                print("none")
    """)
    assert said == ("none", "")


def test_copies_end_when_the_original_is_killed():
    # A copy that lived on would hold the output open until the time ran out.
    assert run("shared(lambda x: (x or os.kill(original, 9), time.sleep(99)))") == ("", "")


def test_the_library_never_forks():
    assert run("print(set(in_parallel(lambda _: os.getpid(), range(8), 3)) == {original})") == (
        "True",
        "",
    )


@pytest.mark.slow
def test_a_command_says_the_same_in_one_process_as_in_two():
    command = "-m bayes_srgm compare ntds -m jm -m weibull -m latent-rate --json --cores {}"
    one, two = (subprocess.check_output([sys.executable, *command.format(n).split()]) for n in "12")
    assert one == two


def test_a_task_for_meanwhile_is_done_once_whether_or_not_the_block_forks():
    said = run("""
        for block in (lambda: shared(abs), list):
            done = []
            with meanwhile(lambda: done.append(os.getpid()) or "result") as result:
                block(), block()
            print(len(done), result(), result(), done == [original])
    """)
    assert said == ("1 result result True\n0 result result True", "")
