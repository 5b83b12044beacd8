"""Bad input exits 2 with one plain message, and harms nothing."""

import os
from pathlib import Path

import pytest

GAPS = "interval\n3\n9\n4\n12\n8\n30\n25\n"


@pytest.mark.parametrize("name", ["fit", "compare", "backtest", "check"])
@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "no data"),
        ("interval\n", "no rows of data"),
        ("interval\n3\nnan\n4\n", "row 3: 'nan'"),
        ("interval\n3\ninf\n4\n", "row 3: 'inf'"),
        ("interval\n3\n-2\n4\n", "row 3: interval -2 is negative"),
        ("failure_time\n3\n9\n4\n", "pass --kind intervals."),
        ("Created\n01/02/2026\n01/03/2026\n", "--dayfirst or --monthfirst"),
    ],
)
def test_bad_data(command, name, content, said):
    Path("log.csv").write_text(content)
    assert said in command(f"{name} log.csv --json").error


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("fit - --end 5", "end 5 is before the last failure"),
        ("fit - -p N=3", "7 failures need at least 7"),
        ("fit - -p N=Poisson(-1)", "above zero"),
        ("fit - -p N=Gamma(1,1)", "Use Poisson"),
        ("fit - -p N=Poison(30)", "Did you mean 'Poisson'?"),
        ("fit - -p Poisson(30)", "cannot read --prior"),
        ("fit - -p rate=1", "unknown jm parameter 'rate'"),
        ("fit - -p N=30 -p N=40", "twice"),
        ("fit - -m weibul", "Did you mean 'weibull'?"),
        ("fit - -m jm -m weibull", "one --model"),
        ("fit - --engine nuts", "unknown engine"),
        ("fit - -m weibull --engine gibbs", "--engine exact"),
        ("fit - --draws 0", "--draws must"),
        ("fit - --draws many", "'--draws'"),
        ("fit - --seed -1", "--seed must"),
        ("fit - --horizon nan", "--horizon must"),
        ("fit - --target 90", "--target must"),
        ("fit - --testing 1 --life 2", "Add --fix-in-test, --fix-in-field."),
        ("fit - --testing 1 --life 2 --fix-in-test -1 --fix-in-field 3", "--fix-in-test must"),
        ("fit - -o nowhere/jm.nc", "does not exist"),
        ("fit - -o .", "a folder"),
        ("fit - -o -", "standard output"),
        ("fit - --drawz 3", "--draws"),
        ("fit missing.csv", "missing.csv: cannot read it"),
        ("fit sys11", "Did you mean 'sys1'?"),
        ("fit ''", "DATA is empty"),
        ("fit .", "cannot read it"),
        ("fit", "Missing argument"),
        ("fit sys1g -m geometric", "needs failure times"),
        ("compare - -m jm --score-from 99", "--score-from is 99"),
        ("compare - -m jm,weibull -p z=0.5", "unknown parameter 'z'"),
        ("compare - -m jm -p weibull.shape=2", "Add it with --model"),
        ("compare - --weights best", "--weights"),
        ("compare - --engine nuts", "unknown engine"),
        ("backtest - --cut 1000", "Cut earlier"),
        ("backtest - --cut 2026-01-01", "no dates"),
        ("backtest - --mass 90", "--mass must"),
        ("check - --engine exact --engine exact", "two engines"),
        ("check - -p N=30 -p phi=0.1", "nothing to check"),
        ("predict -", "No such command"),
    ],
)
def test_bad_arguments(command, line, said):
    assert said in command(line, stdin=GAPS).error


def test_closed_standard_input(command):
    assert "standard input is closed" in command("fit -", stdin=None).error


@pytest.mark.parametrize(
    "prior", ["open('ran', 'w')", "Poisson(open('ran', 'w').write('30'))", "Poisson(15 + 15)"]
)
def test_a_prior_is_never_evaluated(command, prior):
    assert "prior" in command("fit ntds --prior", f"N={prior}").error
    assert not os.listdir()


@pytest.mark.parametrize("output", ["log.csv", "./sub/../log.csv", "soft.nc", "hard.nc"])
def test_an_output_never_overwrites_the_input(command, output):
    Path("log.csv").write_text(GAPS)
    os.mkdir("sub")
    os.symlink("log.csv", "soft.nc")
    os.link("log.csv", "hard.nc")
    assert "is the input file" in command("fit log.csv -o", output).error
    assert Path("log.csv").read_text() == GAPS
