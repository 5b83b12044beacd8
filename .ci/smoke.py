"""Use each dependency that a report does not: workbooks, code pages, files, PyMC and Dask."""

import io
from pathlib import Path

from distributed import Client

import bayes_srgm as bs

expected = bs.FailureCounts([9, 4, 6, 1], unit="weeks")
for workbook in (Path(__file__).parent.parent / "tests" / "reading" / "workbooks").iterdir():
    assert bs.read(workbook, sheet="Counts") == expected, workbook
assert bs.read(io.BytesIO("Журнал испытаний\nTBF\n4\n2\n".encode("cp1251"))).n == 2

fit = bs.fit("go-nhpp", bs.dataset("ntds"), engine="pymc", seed=0)
fit.save("smoke.nc")
assert bs.load("smoke.nc").summary().equals(fit.summary())

loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with Client(processes=False, n_workers=1, threads_per_worker=1, **loopback) as client:
    assert set(bs.study(["go-nhpp"], ["ntds"], executor=client)["status"]) == {"ok"}
