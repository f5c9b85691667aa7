"""Guessing the code page of text that is not Unicode."""

import pytest

from cutset_loaders.errors import InputError
from cutset_loaders.files.code_pages import likely_code_page
from cutset_loaders.files.text import read_text, read_together
from cutset_loaders.report import Report, Topic
from cutset_loaders.water import read_water_network
from support.folders import CASES

FILE_CASES = CASES / "files"


@pytest.fixture(autouse=True)
def plain_locale(monkeypatch):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")


@pytest.mark.parametrize(
    ("name", "material"),
    [
        ("cp949-all", "주철관"),
        ("cp1250-0", "żeliwo"),
        ("cp1250-2", "ul. Świętokrzyska"),
        ("cp1250-5", "Plzeň, litina šedá, řad"),
        ("cp1251-3", "ПЭ"),
        ("cp932-3", "ﾀﾞｸﾀｲﾙ"),
        ("gbk-3", "砼"),
    ],
)
def test_a_short_table_is_read_as_it_was_written(name, material):
    network, report = read_water_network(
        [FILE_CASES / "code-pages/town.inp"], pipes=[FILE_CASES / f"code-pages/{name}.csv"]
    )
    assert network.links.set_index("id")["material"]["P1"] == material
    assert any("is a guess; --encoding" in message for message in report.messages(Topic.ASSUMED))


@pytest.mark.parametrize(
    ("text", "page"),
    [
        *((text, "cp1252") for text in ("Müller", "PEHD Ø 63", "20°C", "5 m³", "São João", "à côté", '1½"', "Nº 3")),
        ("Atatürk Bulvar\u0131, Ba\u011fl\u0131 boru", "cp1254"),
        ("Οδός Αθηνάς", "cp1253"),
        ("улица Ленина", "cp1251"),
        ("人民路供水管", "gb18030"),
        ("中山北路配水管", "cp950"),
        ("ถนนสุขุมวิท", "cp874"),
    ],
)
def test_a_few_words_among_many_ids(text, page):
    assert likely_code_page(("P1,PVC\n" * 500 + f"P2,{text}\n").encode(page)) == page


def test_the_other_files_of_a_load_and_the_locale_settle_a_few_bytes(tmp_path, monkeypatch):
    model = tmp_path / "model.inp"
    model.write_bytes("ЧЧ1 0 1".encode("cp1251"))
    valves = tmp_path / "valves.csv"
    valves.write_text("node\nЧЧ1", encoding="utf-8")
    assert read_text(model, Report()) != "ЧЧ1 0 1"
    with read_together([model, valves]):
        assert read_text(model, Report()) == "ЧЧ1 0 1"

    assert likely_code_page("Ełk".encode("cp1257")) != "cp1257"
    monkeypatch.setenv("LC_ALL", "lt_LT.UTF-8")
    assert likely_code_page("Ełk".encode("cp1257")) == "cp1257"


def test_a_failure_after_a_guess_mentions_the_option(tmp_path):
    valves = tmp_path / "valves.csv"
    valves.write_text("link,node\nP1,Nœud", encoding="utf-8")
    with pytest.raises(InputError, match=r"does not touch.*greek\.inp as cp1253.*--encoding"):
        read_water_network([FILE_CASES / "inp-refused/greek.inp"], valves=[valves])
    with pytest.raises(InputError, match=r"no such place.*--encoding"), read_together([]):
        read_text(FILE_CASES / "inp-refused/greek.inp", Report())
        raise InputError("no such place")
