"""What a person sees of a forecast."""

import csv
import datetime
import html
import re
from email import message_from_bytes, policy

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import reportgen
from reportgen import outputs
from reportgen.analysis.study import SolvedStudy
from reportgen.language import ENGLISH
from reportgen.report.outlook.wording import chance_in_words, rough
from tests.support.forecasts import dated
from tests.support.office import changed_cells, edited, serial, stored_values, summary
from tests.support.pages import page_faults
from tests.support.studies import document, run
from tests.support.workbook_checks import faults

DAYS = np.arange(20)
BEDS = np.rint(100 + 10 * DAYS + np.random.default_rng(1).normal(0, 2, len(DAYS)))
DATA = dated("ward", BEDS)  # It ends on 24 Oct 2026.
LINE = """
    data         data.csv
    ward         a + b*t
    a            NORMAL(100, 50)
    b            NORMAL(5, 10)
    noise: ward  2
    room         355
    chart: Beds  ward, room
    forecast     14
    replicates   100
"""
CAPACITY, CHANCE, STATUS = 3, 4, 6  # In a row of Summary.


def outlook(*changes, data=DATA):
    return run(LINE, *changes, data=data)


def headline(study, formats=("json",)):
    return outputs.render(study._solved, formats).headline


def page_text(study):
    page = outputs.render(study._solved, ["html"]).files[".html"].decode()
    return html.unescape(re.sub(r"(?s)<style>.*</style>|<[^>]+>", " ", page)).replace("\u00a0", " ")


def places(count):
    names = [f"P{number}" for number in range(count)]
    rows = [
        f"{row},{name}\n" for slope, name in enumerate(names) for row in dated("ward", BEDS + slope * DAYS).split()[1:]
    ]
    return outlook(f"where: place  {' | '.join(names)}\n room  440", data="date,ward,place\n" + "".join(rows))


@pytest.fixture(scope="module")
def study():
    return outlook("description  These data are simulated.")


def test_the_page_opens_with_the_beds_and_shows_its_record(study):
    top, working = page_text(study).split("Working:")
    likely = re.search(r"ward: about (\d+) on 7 Nov\. Chance of passing capacity by then: over 99%", top)
    assert int(likely[1]) == approx(np.polyval(np.polyfit(DAYS, BEDS, 1), 33), abs=2)
    assert "expect that around 31 Oct" in top  # 100 + 10 t passes 355 on day 26.
    assert f"The last count was {BEDS[-1]:.0f}, on 24 Oct 2026" in top
    assert "the forecast made on 17 Oct" in top
    assert "which beats “same as today”" in top
    assert "later revisions" in top
    assert "cannot foresee" in top
    assert "These data are simulated." in top
    assert not re.search("replicates|t_end|hypercube", top)
    assert "5 Oct 2026 to 24 Oct 2026" in working
    assert "hypercube" not in working


def test_the_chance_is_that_of_the_counts_with_their_noise():
    study = outlook("a  100\n b  NORMAL(10, 1e-6)\n forecast  1\n room  301\n replicates  1000")
    chance = re.search(r"by then: (\d+)%", headline(study)[0])
    assert int(chance[1]) / 100 == approx(stats.norm.sf(301, 300, 2), abs=0.05)


@pytest.mark.parametrize(
    ("count", "samples", "words"),
    [(0, 400, "under 1%"), (3, 400, "under 1%"), (50, 400, "13%"), (400, 400, "over 99%"), (20, 20, "over 95%")],
)
def test_samples_never_give_certainty(count, samples, words):
    assert chance_in_words(count, samples, ENGLISH) == words


def test_a_wide_range_leaves_few_digits():
    assert [rough(6283, 19000), rough(6283, 400), rough(312, 19000)] == [6300, 6280, 310]


def test_a_ward_that_is_already_over_says_so():
    assert "already over capacity" in headline(outlook("room  250"))[0]


def test_a_series_with_no_data_rests_on_assumptions():
    study = outlook("icu  ward/10\n cots  40\n full  FIRST_TIME(icu > cots)\n spare  2*ward")
    said = " ".join(headline(study))
    assert re.search(r"icu: about 4[23].*over 99%.*rests on the model's assumptions", said)
    assert "spare" not in said


def test_a_poor_record_is_in_the_headline():
    turned = dated("ward", np.minimum(BEDS, 200))
    assert "does not beat “same as today”" in " ".join(headline(outlook(data=turned), ["xlsx"])[:5])


def test_too_few_data_for_a_record():
    assert "no record yet" in headline(outlook(data=dated("ward", BEDS[:7])), ["xlsx"])[-1]


def test_json_and_csv_do_not_pay_for_the_record(study, tmp_path, monkeypatch):
    monkeypatch.setattr(SolvedStudy, "records", property(lambda _: pytest.fail("The record was made.")))
    *_, table = study.write(tmp_path, formats="json,csv")
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    ahead = [float(row["ward.forecast.p95"]) for row in rows if row["ward.forecast.p95"]]
    assert ahead == approx(document(study)["runs"][0]["forecast"]["ward"]["p95"])


def test_what_ifs_are_compared():
    study = outlook('name  default  Go on  Stop\n ward  a + b*t  ""  a + b*MIN(t, as_of)')
    assert re.search(r"Stop: about 2\d\d on 7 Nov.*under 1%.*3\d% lower than with “Go on”", " ".join(headline(study)))


def test_a_run_that_is_no_forecast_is_among_the_results(tmp_path):
    mixed = """
        name        default  Ahead  Plain
        forecast    ""       14     ""
        t_end       ""       ""     20
        start_date  2026-10-05
        top         PEAK(ward)
    """
    study = outlook(mixed, data=dated("ward", BEDS[:7]))
    [book] = study.write(tmp_path, formats="xlsx")
    assert "only among the results: Plain" in " ".join(map(str, stored_values(book).values()))


def test_places_are_ranked_by_risk():
    said = headline(places(3))[0]
    assert said.startswith("ward: more likely than not to pass capacity by 7 Nov in P2 (over 99%) and P1 (over 99%).")


def test_old_data_are_said_only_in_the_mail_and_the_terminal(study, monkeypatch):
    def built_on(day, study, formats):
        monkeypatch.setattr(outputs, "_today", lambda: day)
        return outputs.render(study._solved, formats)

    fresh = built_on(datetime.date(2026, 10, 26), study, ["xlsx", "json"])
    old = built_on(datetime.date(2026, 11, 2), study, ["xlsx", "json", "eml"])
    assert not fresh.notices
    assert "9 days old" in old.notices[0]
    assert fresh.files.items() <= old.files.items()
    mail = message_from_bytes(old.files[".eml"], policy=policy.default)
    assert "Chance of passing capacity by then: over 99%" in mail["Subject"]
    assert "9 days old" in mail.get_body(["html"]).get_content()
    assert not built_on(datetime.date(2026, 11, 2), outlook("as_of  2026-10-24"), ["json"]).notices


def test_data_that_stop_before_as_of_stand_at_the_top():
    assert headline(outlook("as_of  2026-10-30"))[2].startswith("The data for ward are stale")


def test_a_rebuild_from_the_workbook_gives_the_same_forecast(study, tmp_path):
    [book] = study.write(tmp_path, formats="xlsx")
    assert not list(faults(book))
    row = summary(book)["ward"]
    assert row[CAPACITY:] == [355, 1, serial(datetime.date(2026, 10, 31)), "Live"]
    assert document(reportgen.run(book))["runs"] == document(study)["runs"]


def test_a_capacity_that_the_model_reads_is_not_live(tmp_path):
    [book] = outlook("ward  MIN(a + b*t, 2*room)", data=dated("ward", BEDS[:7])).write(tmp_path, formats="xlsx")
    assert summary(book)["ward"][STATUS] == "Values"


@pytest.mark.slow
def test_capacity_is_live_in_libreoffice(study, tmp_path, office):
    [book] = study.write(tmp_path, formats="xlsx")
    levels = (250, 400, 431, 900)
    copies = [edited(book, tmp_path / f"room{level}.xlsx", {"room": level}) for level in levels]
    others = [edited(book, tmp_path / f"{key}.xlsx", {key: value}) for key, value in [("forecast", 7), ("room", "x")]]
    same, *found = office.recalculated(book, *copies, *others)
    assert not changed_cells(stored_values(book), stored_values(same))
    for level, path in zip(levels, found, strict=False):
        [fresh] = outlook(f"room  {level}").write(tmp_path / str(level), formats="xlsx")
        assert summary(path)["ward"] == summary(fresh)["ward"]
        assert not [text for text in stored_values(path, sheets=4).values() if str(text).startswith("Out of date")]
    assert 0 < summary(found[2])["ward"][CHANCE] < 1
    assert [summary(path)["ward"][STATUS] for path in found[-2:]] == ["Out of date"] * 2


@pytest.mark.slow
def test_twenty_places_fit_a_mail_and_a_phone(tmp_path, browser):
    book, page, draft = places(20).write(tmp_path, formats="xlsx,html,eml")
    body = message_from_bytes(draft.read_bytes(), policy=policy.default).get_body(["html"]).get_content()
    assert len(body.encode()) < 80_000
    assert body.count("<img") == 20
    assert "This message is a summary" not in body
    assert book.stat().st_size < 2_000_000
    assert not page_faults(browser, page.read_text("utf-8"))
