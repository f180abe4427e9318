"""Sensor tables, long and wide, and their dates."""

import numpy as np
import pandas as pd
import pytest
from helpers import CASES, build

from submodgym import InputError
from submodgym.files import read_readings

WIDE = [[20.5, 19.9, 16.4], [23.8, 22.1, 16.7], [21.2, 25.0, 19.3], [20.9, 19.4, 22.6]]


def test_the_cases():
    for name, places in [("readings-wide.csv", ["Hall", "Lab", "Attic"]), ("readings-bare.csv", [0, 1, 2])]:
        assert read_readings(CASES / name).values[..., 0].tolist() == WIDE
        assert list(build("SensorPlacement", readings=CASES / name).labels) == places
    rooms = read_readings(CASES / "readings-rooms.csv")
    assert (rooms.places, rooms.values[..., 0].tolist()) == (["Hall", "Lab"], [[20.5, 19.9], [23.8, 22.1]])


def _tables():
    wide = pd.DataFrame(WIDE, pd.date_range("2024-03-08", periods=4, freq="10min"), ["a", "b", "c"])
    long = wide.rename_axis(index="when", columns="gadget").stack().rename("heat").reset_index()
    numbered = long.assign(when=np.arange(12) // 3, gadget=np.arange(12) % 3 + 7).rename(columns={"when": "step"})
    yield from (wide, wide[::-1], wide.reset_index(drop=True), wide.set_axis([1, 2, 3], axis=1).rename_axis("time"))
    yield from (long, long[["heat", "gadget", "when"]].sort_values("gadget"), long.assign(Remarks="ok"), numbered)
    yield from (
        wide.assign(status="OK"),
        long.assign(status=["OK", "low"] * 6, location="Oslo"),
        long.assign(id=range(12)),
    )
    yield wide.set_axis([1000, 2003, 2998, 4001]).rename_axis("millis")


@pytest.mark.parametrize("frame", list(_tables()))
def test_frames_and_their_files(frame, saved, tmp_path):
    frame.to_excel(tmp_path / "r.xlsx")
    for source in (frame, saved(frame.to_csv()), tmp_path / "r.xlsx"):
        assert read_readings(source).values[..., 0].tolist() == WIDE


def test_tables_without_a_header(saved):
    long = "".join(f"{step},{sensor},{value}\n" for (step, sensor), value in np.ndenumerate(np.array(WIDE)))
    stepped = "".join(f"{step},{','.join(map(str, row))}\n" for step, row in enumerate(WIDE))
    for text in (long, stepped, long.replace(",0,", ",a,").replace(",1,", ",b,").replace(",2,", ",c,")):
        assert read_readings(saved(text)).values[..., 0].tolist() == WIDE
    whole = np.random.default_rng(0).integers(4, size=(200, 3))
    assert np.array_equal(
        read_readings(saved(pd.DataFrame(whole).to_csv(header=False, index=False))).values[..., 0], whole
    )


MOMENTS = pd.to_datetime(["2024-02-13 15:00", "2023-12-31 23:00", "2024-02-13 09:00", "2024-01-20 00:30"])


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+01:00", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M",
     "%m/%d/%y %I:%M %p", "%d %b %Y %H:%M", "%B %d, %Y %H:%M", "%a, %d %b %Y %H:%M:%S GMT", "%d-%b-%y %H:%M",
     "%Y%m%dT%H%M%S", "%Y年%m月%d日 %H:%M"],
)  # fmt: skip
def test_dates_put_the_rows_in_order(spelling, saved):
    text = pd.DataFrame({"time": MOMENTS.strftime(spelling), "a": [3, 0, 2, 1], "b": 5}).to_csv(index=False)
    assert read_readings(saved(text)).values[:, 0, 0].tolist() == [0, 1, 2, 3]


def test_day_and_month_are_refused_only_where_their_order_matters(saved):
    assert read_readings(saved("date,a,b\n02/03/2024,1,5\n01/03/2024,0,5\n")).values[:, 0, 0].tolist() == [0, 1]
    with pytest.raises(
        InputError, match=r"line 2, column 1 .date.: '02/01/2024' may start with the day or with the month"
    ):
        read_readings(saved("date,a,b\n02/01/2024,1,5\n01/02/2024,0,5\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,room,kind,value\n1,a,heat,5\n1,a,damp,6\n", "kind holds text"),
        ("time,temperature,humidity\n1,20.5,40\n2,21.5,41\n", "needs a column of numbers for each sensor"),
        ("time,heat,damp\n1,20.5,40\n1,21.5,41\n", "its times repeat"),
        ("time,Hall,Lab,Door\n1,20.5,19.5,open\n2,21,19,closed\n", "any other text remarks"),
        ("time,Hall,Lab\n1,20.5,ERR\n2,21,ERR\n3,21,4.5\n", "line 2, column 3 .Lab.: 'ERR' is not a number"),
        ("time,Hall,Lab\n1,20,19\n1,21,22\n2,20,19\n2,21,23\n3,22,23\n3,20,23\n", "its times repeat"),
        ("time,room,heat\n1,a,5\n1,,6\n", "line 3, column 2 .room.: the sensor is missing"),
        ("time,a,b\n2024-01-01,1,2\nsoon,3,4\n", "line 3, column 1 .time.: 'soon' is no time"),
    ],
)
def test_faults_are_refused(text, message, saved):
    with pytest.raises(InputError, match=message):
        read_readings(saved(text))
