"""Whatever it is given, the reader yields data or a DataError."""

import csv
import io
import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayes_srgm as bs

SAMPLES = [path.read_bytes() for path in sorted((Path(__file__).parent / "samples").iterdir())]
NAMES = st.sampled_from(
    [
        "IF",
        "FT",
        "T",
        "FC",
        "CFC",
        "time",
        "fault",
        "indicator",
        "week",
        "bugs",
        "Created",
        "Date",
        "Week ending",
        "labels",
        "x",
        "",
        "end",
        *("censored", "status", "Month", "Total bugs", "id", "Updated", "Hours", "pull_request"),
    ]
)
NUMBERS = st.integers(0, 9).map(str)
DATES = st.sampled_from(
    ["2026-01-05", "2026-01-12", "2026-01-19", "2026-01-31", "2026-01-06T09:00Z", "1/2/26 9:05 AM"]
)
ODDITIES = st.sampled_from(
    [
        "",
        "-1",
        "1,5",
        "1.234",
        "1e999",
        "1e-320",
        "nan",
        "Total",
        "#",
        "1:30:00",
        "²",
        "46000.5",
        "(3)",
        "2 h",
        "1h 30m",
        "#N/A",
        "-----",
        "Jan-26",
        "fail",
        "pass",
        "2026-01-06 09:00 IST",
    ]
)
CELLS = NUMBERS | DATES | ODDITIES | st.text(max_size=4)
OPTIONS = st.just({}) | st.lists(
    st.one_of(
        st.tuples(
            st.just("kind"),
            st.sampled_from(["times", "intervals", "counts", "cumulative-counts", "dates"]),
        ),
        st.tuples(st.just("column"), NAMES | st.integers(0, 3)),
        st.tuples(st.sampled_from(["start", "end"]), CELLS),
        st.tuples(st.just("where"), st.builds("{}!={}".format, NAMES, CELLS)),
        st.sampled_from([("bin", "day"), ("bin", "week"), ("dayfirst", True), ("decimal", ",")]),
    ),
    max_size=2,
).map(dict)


@st.composite
def tables(draw):
    height = draw(st.integers(0, 5))
    columns = [
        [draw(NAMES), *draw(st.lists(cells, min_size=height, max_size=height))]
        for cells in draw(
            st.lists(st.sampled_from([NUMBERS, DATES, CELLS]), min_size=1, max_size=3)
        )
    ]
    out = io.StringIO()
    writer = csv.writer(out, delimiter=draw(st.sampled_from(",;\t ")), escapechar="\\")
    writer.writerows(zip(*columns, strict=True))
    return out.getvalue().encode()


@st.composite
def damaged(draw):
    sample = draw(st.sampled_from(SAMPLES))
    at = draw(st.integers(0, len(sample)))
    patch = draw(st.binary(max_size=4) | CELLS.map(str.encode))
    return sample[:at] + patch + sample[at + draw(st.integers(0, 30)) :]


DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | CELLS,
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            NAMES
            | st.sampled_from(["data", "columns", "0", "items", "total", "fields", "message"]),
            inner,
            max_size=3,
        )
    ),
    max_leaves=8,
).map(lambda document: json.dumps(document).encode())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_srgm.errors.ReliabilityWarning")
@settings(
    max_examples=600,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
@given(tables() | damaged() | DOCUMENTS | st.binary(max_size=40), OPTIONS)
def test_only_data_or_a_data_error(content, options):
    try:
        data = bs.read(io.BytesIO(content), **options)
    except bs.DataError as error:
        assert str(error).isprintable()
        assert error.__cause__ is None  # No fault of ours, dressed as the file's.
    else:
        assert data.end > 0
        assert data.note.isprintable()
