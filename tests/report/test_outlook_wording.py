"""A forecast's summary says no more, and no less, than its figures do."""

import re
from datetime import date, datetime
from email import message_from_bytes, policy

import numpy as np
import openpyxl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from reportgen import outputs
from reportgen.language import Language
from reportgen.model.settings import Calendar
from reportgen.render.chart_images import _figure
from reportgen.report.document.chart import INK, Axis, Chart, Mark, Trace
from reportgen.report.document.sections import Charts, Tabulation
from reportgen.report.outlook.sections import _ahead
from reportgen.report.outlook.study import Outlooks
from reportgen.report.study import ReportedStudy
from reportgen.text import Text
from tests.report.test_outlook import BEDS, DAYS, headline, outlook
from tests.support.forecasts import dated
from tests.support.studies import run

TWO_PLACES = "date,ward,place\n" + "".join(
    f"{row},{place}\n" for place in ("North", "South") for row in dated("ward", BEDS).split()[1:]
)
# Tomorrow's count is normal about 300, with a standard deviation of 2.
TOMORROW = "a  100\n b  NORMAL(10, 1e-6)\n forecast  1\n replicates  400"
CUT = "a + b*MIN(t, as_of)"


def table_and_key(study):
    sections = list(_ahead(Outlooks(ReportedStudy(study._solved, Language()))))
    tables = [each.table for each in sections if isinstance(each, Tabulation)]
    return tables[-1], next(each.caption for each in sections if isinstance(each, Charts))


@pytest.mark.parametrize(
    ("rooms", "words"),
    [
        ("300.25  400", r"about as likely as not to pass capacity by 25 Oct in North \(4\d%\)\.$"),
        ("301.5  400", r"at some risk of passing capacity by 25 Oct in North \([12]\d%\)\.$"),
        ("304  400", r"unlikely to be passed by 25 Oct\. The highest chance is \d%, in North"),
        ("299  301", r"more likely than not .* in North \([67]\d%\)\. There is also a risk in South \([23]\d%\)"),
    ],
)
def test_the_words_follow_the_chance(rooms, words):
    places = f'name  default  North  South\n where: place  ""  North  South\n room  ""  {rooms}'
    assert re.search(words, headline(outlook(TOMORROW, places, data=TWO_PLACES))[0])


@pytest.mark.slow
def test_counts_of_places_have_their_noun_and_the_last_count_is_said_once():
    study = outlook('where: place  North | South\n chart: Beds  ""\n room  ""', data=TWO_PLACES)
    said = headline(study, ["xlsx"])
    assert "likely to rise by 7 Nov in 2 of 2 places" in said[0]
    assert said[1].count("last count") == 1
    assert "beat “same as today” in 2 of 2 places." in said[-1]
    assert " in 0" not in " ".join(said)


def test_scenarios_of_the_same_data_are_not_places():
    study = outlook(f'name  default  Go on  Stop  Other\n ward  a + b*t  ""  {CUT}  a + b*t/2')
    first, _, stop, other = headline(study)[:4]
    assert first.startswith("ward (Go on): about")
    assert re.search(r"under 1%\. With “Go on” it is over 99%\. The likely figure is 3\d% lower", stop)
    assert "not the effect of acting now" in other
    table, key = table_and_key(study)
    assert table.header[0] == "Scenario"
    assert "at risk come first" not in table.note
    assert "dashed black line is the likely course to compare with: “Go on”" in key


def test_a_what_if_among_places_is_in_the_summary():
    places = f"""
        name          default  North  South  South cut
        where: place  ""       North  South  South
        ward          a + b*t  ""     ""     {CUT}
    """
    study = outlook(places, data=TWO_PLACES)
    assert re.search(r"South cut: about 2\d\d.*lower than with “South”", " ".join(headline(study)))
    table, _ = table_and_key(study)
    assert table.header[0] == "Place or scenario"
    assert "A what-if stands under" in table.note


def test_an_estimate_is_not_shown_as_a_count():
    study = outlook("where: place  North | South\n icu  ward/10\n cots  40\n chart: ICU  icu, cots", data=TWO_PLACES)
    table, _ = table_and_key(study)
    assert table.header[1] == "Model's estimate, 24 Oct"
    assert table.rows[0][1].text == "about 29"


def test_data_that_are_not_whole_are_rounded_and_are_no_count():
    study = outlook("a  NORMAL(5, 5)\n room  30", data=dated("ward", BEDS / 20.79))
    assert f"The last figure was {BEDS[-1] / 20.79:.3g}," in headline(study)[1]


@pytest.mark.slow
def test_an_unreliable_series_does_not_lead_and_says_so():
    wild = np.where(DAYS % 10 < 5, 5, 500)
    rows = (f"{row},{icu}\n" for row, icu in zip(dated("ward", BEDS).split()[1:], wild, strict=True))
    both = "room  900\n c  LOGNORMAL(100, 1)\n cots  2\n chart: ICU  icu, cots\n icu  c + 0*t"
    said = headline(outlook(both, data="date,ward,icu\n" + "".join(rows)))
    assert said[0].startswith("ward: about")
    assert any(each.startswith("Unreliable forecast for icu: ") for each in said)
    alone = outlook('noise: ward  ""\n ward  c + 0*t\n c  LOGNORMAL(100, 1)', data=dated("ward", wild))
    assert headline(alone)[0].startswith("Unreliable forecast for ward: ")


def test_catalan_has_one_full_stop_and_one_kind_of_quotes():
    catalan = Language("ca")
    ending = Text("The data end {when}.", when=catalan.date(date(2027, 1, 16), "d MMM"))
    assert catalan(ending) == "Les dades acaben 16 de gen."
    study = outlook("name  value  label\n ward  a + b*t  Planta\n as_of  2026-10-30\n language  ca")
    said = " ".join(headline(study))
    assert "«Planta»" in said
    assert not re.search(r"\.\.|“", said)


def test_the_last_date_of_an_axis_is_inside_the_picture():
    x = Axis("", is_time=True, dates=Calendar("day", datetime(2026, 12, 19)))
    chart = Chart("", x, Axis(""), (Trace(Mark.LINE, np.array([0.0, 28.0]), np.array([1.0, 2.0]), "", INK),))
    figure = _figure(chart, Language("ca"), 400)
    FigureCanvasAgg(figure).draw()
    last = figure.axes[0].get_xticklabels()[-1]
    assert last.get_text() == "16 de gen."
    assert last.get_window_extent().x1 <= figure.bbox.x1


@pytest.mark.slow
def test_a_forecast_with_no_title_takes_its_models():
    rows = "model  bed_outlook\n data  data.csv\n N  500000\n replicates  50\n language  es"
    data = dated("ward", BEDS[:7])
    mail = outputs.render(run(rows, data=data)._solved, ["eml"]).files[".eml"]
    assert message_from_bytes(mail, policy=policy.default)["Subject"].startswith("Previsión de camas hospitalarias – ")
    assert outputs.render(run(rows, "title  Mine", data=data)._solved, ["json"]).title == "Mine"


@pytest.mark.parametrize(("result", "answer"), [("top  PEAK(y)", "top (actual): 300"), ("", "(actual): 300")])
def test_a_what_if_after_a_fit_leads_with_what_it_changes(result, answer):
    fit = """
        name         default  actual  halved
        data         data.csv
        y            a + b*t*share
        a            FIT(1)
        b            FIT(1)
        share        ""       1       0.5
        fitted_from  ""       ""      actual
        start_date   2026-10-05
        t_end        20
    """
    first, second = headline(run(fit, result, data=dated("y", 100 + 10 * DAYS)))[:2]
    assert answer in first
    assert second.startswith("halved: 200")


@pytest.mark.slow
def test_summary_marks_estimates_and_unreliable_rows(tmp_path):
    wild = dated("ward", np.where(DAYS % 10 < 5, 5, 500))
    unobserved = "icu  ward/10\n cots  40\n chart: ICU  icu, cots"
    study = outlook('noise: ward  ""\n ward  c + 0*t\n c  LOGNORMAL(100, 1)', unobserved, data=wild)
    [path] = study.write(tmp_path, formats="xlsx")
    rows = {row[0].value: row[1] for row in openpyxl.load_workbook(path)["Summary"].iter_rows()}
    assert rows["Series"].value == "Last figure"
    assert "estimate" not in rows["ward (unreliable forecast)"].number_format
    assert "estimate" in rows["icu (not observed, unreliable forecast)"].number_format
