from datetime import date, datetime

import openpyxl
import pytest

from cutset_loaders.assets.records import read_records
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report


def records(path, content, **options):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_records(path, Report(), **options)


@pytest.mark.parametrize(
    "text",
    [
        "2021-03-04",
        "2021/3/4",
        "20210304",
        "4.3.2021",
        "4 Mar 2021",
        "March 4, 2021",
        "2021年3月4日",
        "44259",
        "2021-03-04 10:30",
    ],
)
def test_a_date_in_any_spelling(tmp_path, text):
    (row,) = records(tmp_path / "t.csv", f"pipe;break date;installed\nP;{text};{text}")
    assert (row.record.break_dates, row.record.install_year) == ([date(2021, 3, 4)], 2021)


@pytest.mark.parametrize(("other", "expected"), [("25/12/2020", date(2021, 4, 3)), ("12/25/2020", date(2021, 3, 4))])
def test_the_rest_of_a_column_settles_day_and_month(tmp_path, other, expected):
    assert records(tmp_path / "t.csv", f"pipe,break_date\nP,03/04/2021\nQ,{other}")[0].record.break_dates == [expected]
    assert "day or the month first" in records(tmp_path / "t.csv", "pipe,break_date\nP,03/04/2021")[0].error


@pytest.mark.parametrize(("other", "expected"), [("0,25", 1.2), ("0.25", 1200)])
def test_the_rest_of_a_column_settles_a_lone_comma(tmp_path, other, expected):
    assert records(tmp_path / "t.csv", f"pipe;break rate\nP;1,200\nQ;{other}")[0].record.breaks_per_km_year == expected


def test_units_in_the_header_are_converted_or_refused(tmp_path):
    rows = records(tmp_path / "t.csv", "id,Break rate (per mile per year),Failure probability [%]\nA,1.609344,5")
    assert (rows[0].record.breaks_per_km_year, rows[0].record.failure_probability) == pytest.approx((1, 0.05))
    assert "in 'furlong'" in records(tmp_path / "t.csv", "id,break rate (furlong)\nA,1")[0].error


@pytest.mark.parametrize(
    ("material", "encoding"),
    [
        ("球墨铸铁管", "gbk"),
        ("延性鑄鐵管線", "big5"),
        ("ダクタイル鋳鉄管", "cp932"),
        ("чугун серый", "cp1251"),
        ("żeliwo białe", "cp1250"),
        ("fonte grise à emboîtement", "cp1252"),
        ("铸铁", "utf-16"),
    ],
)
def test_code_pages_are_told_apart(tmp_path, material, encoding):
    (row,) = records(
        tmp_path / "t.csv", f"sep=;\r\nAsset list\r\n\r\nPIPE;Material\r\n007;{material}\r\n".encode(encoding)
    )
    assert (row.id, row.record.material) == ("007", material)


def test_a_workbook_with_real_dates_and_ids_like_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Breaks"],
        [],
        ["Pipe", "Break date", "Crew"],
        ["1E5", datetime(2021, 3, 4), "NA"],
        [12, date(2020, 1, 2)],
    ):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    rows = read_records(tmp_path / "t.xlsx", Report())
    assert [(r.id, r.record.break_dates, r.record.extra) for r in rows] == [
        ("1E5", [date(2021, 3, 4)], {"Crew": "NA"}),
        ("12", [date(2020, 1, 2)], None),
    ]
    with pytest.raises(InputError, match="not a readable xlsx"):
        records(tmp_path / "cut.xlsx", (tmp_path / "t.xlsx").read_bytes()[:900])


def test_records_in_other_languages_and_ones_that_contradict_themselves(tmp_path):
    table = "id;kind;stellung;closed;critical\nV1;Schieber;zu;;\nP1;conduite;;;\nC1;abonné;;;High\nV2;valve;open;yes;"
    valve, pipe, customer, muddled = records(tmp_path / "t.csv", table)
    assert (valve.record.kind, valve.record.normally_closed) == ("valve", True)
    assert pipe.record.kind == "pipe"
    assert (customer.record.kind, customer.record.critical) == ("customer", True)
    assert muddled.error == "position 'open' contradicts closed 'yes'"
