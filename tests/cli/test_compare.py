"""``compare``, ``backtest``, ``check`` and the listings."""

import pytest

import bayes_srgm as bs
from bayes_srgm.engines import gibbs

PAPER = "compare choi_ju -m jm,go-imperfect -p N=Poisson(30) -p 'phi=Gamma(1, 1e-4)' -p z=0.5"
#: By brute force.
LOG_EVIDENCE = {"go-imperfect": -124.27519, "jm": -126.3155}
DAILY = "Date,Failures\n" + "".join(
    f"2026-03-{day:02},{count}\n" for day, count in enumerate([6, 5, 7, 3, 4, 2, 3, 1, 0, 1], 1)
)


def test_pcpo_from_the_first_failure_is_the_evidence(command):
    document = command(f"{PAPER} --score-from 1 --weights evidence --json").json
    scores = {row["model"]: row["log_score"] for row in document["ranking"]}
    assert scores == pytest.approx(LOG_EVIDENCE, abs=1e-4)
    assert document["best"] == "go-imperfect"
    assert document["weights"]["go-imperfect"] == pytest.approx(0.88496, abs=1e-4)
    assert document["priors"]["jm"] == {"N": "Poisson(30)", "phi": "Gamma(1, 0.0001)"}


def test_a_prior_for_one_model_overrides_that_for_all(command):
    line = "compare ntds -m jm -m go-imperfect -p jm.N=40 -p N=Poisson(30) -p z=0.5 --json"
    assert command(line).json["priors"] == {
        "jm": {"N": "40"},
        "go-imperfect": {"N": "Poisson(30)", "z": "0.5"},
    }


def test_the_page_fits_and_accounts_for_every_model(command):
    result = command("compare kim_test_runs -m jm,overdispersed-go-nhpp,geometric,jm")
    assert max(map(len, result.out.splitlines())) <= 80
    for text in ("scored from period 2", "geometric: needs failure times", "Verdict", "aic"):
        assert text in result.words


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sys1", "sys1g"])
def test_the_whole_catalogue_is_ranked_in_80_columns(command, name):
    result = command("compare", name)
    assert result.code == 0
    assert max(map(len, result.out.splitlines())) <= 80
    assert "model log_score diff se weight evidence ks" in result.words
    assert set(bs.catalogue()) <= {word.strip(",:") for word in result.out.split()}


def test_backtest_cuts_at_dates_and_counts_what_followed(command):
    line = "backtest - -m go-nhpp --cut 2026-03-04 --cut 7 --horizon 2 --mass 0.8"
    document = command(line, "--json", stdin=DAILY).json
    first, second = document["table"]
    assert (first["known_until"], first["actual"], second["actual"]) == (4, 4 + 2, 1 + 0)
    assert (first["to_date"], document["mass"]) == ("2026-03-07T00:00:00", 0.8)
    page = command(line, stdin=DAILY)
    assert "2026-03-04 2026-03-06 6" in page.words
    assert max(map(len, page.out.splitlines())) <= 80
    assert "not after the start" in command("backtest - --cut 2025-01-01", stdin=DAILY).error
    assert "cannot read --cut" in command("backtest - --cut May", stdin=DAILY).error


@pytest.mark.parametrize("when", ["2026-03-06", "2026-03-06T12:00", "'6 Mar 2026'"])
def test_a_cut_is_the_same_moment_as_an_end(command, when):
    bugs = "created\n" + "".join(f"2026-03-0{day} 10:00\n" for day in range(1, 10))
    cut = command(f"backtest - -m constant --cut {when} --json", stdin=bugs).json["table"][0]
    ended = command(f"fit - -m constant --end {when} --json", stdin=bugs).json["data"]
    assert cut["known_until"] == ended["end"]


def test_a_cut_may_be_in_another_zone(command):
    bugs = "created_at\n" + "".join(f"2026-03-0{day}T10:00:00Z\n" for day in range(1, 9))
    line = "backtest - -m jm --cut 2026-03-06T09:00+09:00 --cut 2026-03-06 --json"
    assert [row["known_until"] for row in command(line, stdin=bugs).json["table"]] == [5, 6]


def test_check_passes_engines_that_agree(command):
    result = command("check choi_ju -p N=Poisson(30) --engine exact --engine gibbs")
    assert result.code == 0
    assert "(exact, gibbs) agree" in result.words


def test_check_exits_1_on_a_wrong_sampler(command, monkeypatch):
    right = gibbs.sample

    def wrong(*arguments):
        drawn = right(*arguments)
        drawn.values["phi"] *= 1.1
        return drawn

    monkeypatch.setattr(gibbs, "sample", wrong)
    result = command("check choi_ju -p N=Poisson(30) --engine exact --engine gibbs --json")
    assert (result.code, result.json["ok"]) == (1, False)
    assert {row["parameter"] for row in result.json["table"] if not row["ok"]} == {"phi"}


def test_listings(command):
    models = {row["name"]: row for row in command("models --json").json["models"]}
    compared = [name for name, row in models.items() if row["compared_by_default"]]
    assert compared == list(bs.catalogue())
    others = {"schick-wolverton", "hawkes", "yamada-imperfect", "pnz", "pham-zhang"}
    assert models.keys() - compared == others
    assert (models["pnz"]["finite"], models["pnz"]["has_faults_left"]) == (False, True)
    assert models["jm"]["parameters"] == ["N", "phi"]
    assert not models["geometric"]["takes_counts"]
    sets = {row["name"]: row for row in command("datasets --json").json["datasets"]}
    assert (sets["sys1"]["failures"], sets["sys1"]["end"]) == (136, 91208)
    for line, names in (("models", models), ("datasets", sets)):
        page = command(line).out
        assert set(names) <= set(page.split())
        assert max(map(len, page.splitlines())) <= 80


def test_a_backtest_says_when_its_priors_come_from_open_source_releases(command):
    line = "backtest - -m latent-rate --cut 7"
    (caveat,) = command(line, "--json", stdin=DAILY).json["caveats"]
    assert "open-source" in caveat
    assert caveat in command(line, stdin=DAILY).words
