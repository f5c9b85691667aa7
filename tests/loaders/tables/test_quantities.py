"""Quantities with units, and dates that are counts."""

from datetime import date

import pytest

from cutset_loaders.errors import InputError
from cutset_loaders.tables.quantities import measured
from cutset_loaders.tables.rows import Row, Spelling
from cutset_loaders.tables.units import KMH, METRES, MILLIMETRES, split_heading


def row(text, unit="", column=(), **options):
    return Row("t.csv row 2", {"x": text}, spellings={"x": Spelling(unit, column)}, **options)


@pytest.mark.parametrize(
    ("millimetres", "texts"),
    [
        (152.4, ['6"', "6 in", "6 IN.", "6-inch", "6''", "6\u201d", "6\u2033", 'Ø6"', "6 (in)", "6 pulg", "0.5'"]),
        (38.1, ['1 1/2"', '1-1/2"', '1½"', "1 ½ in", "1,5 in", "1.5in"]),
        (19.05, ['3/4"', '¾"', '.75"']),
        (150, ["DN150", "dn 150", "DN-150", "150mm", "150 MM", "15 cm", "0.15 m", "\uff11\uff15\uff10毫米"]),
        (110, ["Ø110", "ø 110", "Φ110", "De110", "Ø110x6,6", "110 x 10 mm", "~110 mm", "110 mm (est)"]),
    ],
)
def test_a_unit_in_the_cell_beats_the_heading(millimetres, texts):
    for text in texts:
        assert row(text, "ft").measure("x", MILLIMETRES) == pytest.approx(millimetres), text
        assert row(text).cell_unit("x"), text
        assert measured(text, MILLIMETRES, 7) == pytest.approx(millimetres), text


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        ("50 MPH", KMH, 80.4672),
        ("50 mi/h", KMH, 80.4672),
        ("10 m/s", KMH, 36),
        ("50km/h", KMH, 50),
        ("1.2 km", METRES, 1200),
        ("1 200 m", METRES, 1200),
        ("1'200 m", METRES, 1200),
        ("1,200.5 ft", METRES, 365.9124),
        ("5' 6\"", METRES, 1.6764),
        ("1e3", METRES, 1000),
    ],
)
def test_speeds_and_lengths(text, units, expected):
    assert row(text).measure("x", units) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["50", "50 (est)", "50 est.", "ca. 50", "50?", "50.0"])
def test_a_cell_without_a_unit_takes_that_of_its_heading(text):
    assert row(text, "mph").measure("x", KMH) == pytest.approx(80.4672)
    assert not row(text, "mph").cell_unit("x")


@pytest.mark.parametrize("text", ["fast", "30/50", "30-50", "50;60", "6 8", "50 furlongs", "600x400", "inf", "50 km"])
def test_what_is_no_such_quantity_is_refused(text):
    assert measured(text, KMH) is None
    with pytest.raises(InputError, match=r"t\.csv row 2"):
        row(text).measure("x", KMH)


def test_the_column_settles_a_mark_before_a_unit():
    assert row("1,200 km", column=["2,5 km"]).measure("x", METRES) == pytest.approx(1200)
    assert row("1,200 m", column=["2.5 m"]).measure("x", METRES) == 1200
    with pytest.raises(InputError, match="decimals or thousands"):
        row("1,200 m").measure("x", METRES)


def test_the_inch_sign_in_a_heading():
    assert split_heading('Size (")') == ("size", "in")


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("1262304000000", date(2010, 1, 1)),
        ("-315619200000", date(1960, 1, 1)),
        ("946656000000", date(2000, 1, 1)),  # Midnight in China.
        ("946713600000", date(2000, 1, 1)),  # Midnight in California.
        ("18000000", date(1970, 1, 1)),
        ("1262304000", date(2010, 1, 1)),
        ("19990301", date(1999, 3, 1)),
        ("199903011215", date(1999, 3, 1)),
    ],
)
def test_dates_that_are_counts(text, day):
    assert row(text).year("x") == day.year
    assert row(text).days("x") == [day]
