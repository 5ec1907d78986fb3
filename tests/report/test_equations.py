"""A report's equations: their left sides, and how they fit the page."""

import pytest

from reportgen.language import Language
from reportgen.render.html import as_page
from reportgen.report.document.sections import Report
from reportgen.report.prose.equations import equations
from reportgen.report.study import ReportedStudy
from tests.support.pages import page_faults
from tests.support.studies import run

DECAY = "x(0)  1\ndx/dt  (-x)\nt_end  2"
CLIPPED = "[...document.querySelectorAll('math')].filter(m => m.getBoundingClientRect().right > innerWidth).length"


def section_of(*tables):
    return equations(ReportedStudy(run(*tables)._solved, Language()))


def lines_of(*tables):
    return [line.maths for line in section_of(*tables).groups[0].lines]


def page_of(*tables):
    return as_page(Report(Language(), "", (section_of(*tables),))).decode()


def test_a_lag_says_what_came_before_the_start():
    assert lines_of(DECAY, "dx/dt  (-LAG(x, tau, 0))\ntau  1") == ["dx/dt = −x(t − τ), with x = 0 before the start"]
    assert lines_of(DECAY, "dx/dt  LAG(x, 1, 0) - LAG(x, 0.5)") == ["dx/dt = LAG(x, 1, 0) − x(t − 0.5)"]


def test_maps_reactions_events_and_results():
    assert lines_of("N1(0)  1\nN1(t+1)  N1^2/2\nt_end  2") == ["N₁(t + 1) = N₁²/2"]
    assert lines_of("A(0)  1\nB(0)  0\n2 A -> B  A^2\nt_end  2")[:2] == ["2 A → B:  A²", "dA/dt = −2·A²"]
    dated = "start_date  2027-01-01\nwhen t >= 2027-01-02: x  x(0)\nlate  PEAK(x^2) > 1"
    assert lines_of(DECAY, dated)[1:] == ["when t ≥ 2 Jan 2027:  x ← x(0)", "late = (PEAK(x²) > 1)"]


def test_a_series_at_a_time():
    rows = "beta  2*x\nfall  AT(beta, t_start) - AT(beta, 1) + AT(x, t_end/2)"
    assert lines_of(DECAY, rows)[-1] == "fall = β(t_start) − β(1) + AT(x, t_end/2)"


def test_a_members_name_stays_text():
    page = page_of("groups: age  <b>&, old\nx[age](0)  1\ndx[age]/dt  (-x[<b>&])\nt_end  1")
    assert "<mtext>&lt;b&gt;&amp;</mtext>" in page and "<b>" not in page


@pytest.mark.slow
def test_long_equations_fit_a_phone_and_paper(browser):
    terms, long_name = " + ".join(f"{n}*x^{n}" for n in range(2, 30)), "w" * 120
    rows = f"a  1/({terms})\nb  IF(x > 1, SQRT({terms}), EXP(-({terms})))\n{long_name}  2*x\nc  ({terms})^2"
    html = page_of(DECAY, rows, "d  1/(" + " + ".join(["x*MAX(x, x)"] * 3) + ")")
    assert page_faults(browser, html) == []
    page = browser.new_page(viewport={"width": 680, "height": 800})
    page.emulate_media(media="print")
    page.set_content(html)
    assert page.locator("mfrac").count() > 1 and page.evaluate(CLIPPED) == 0
    page.close()
