"""`answer:` rows, from the cell to the sentence."""

import math
from email import message_from_bytes, policy

import reportgen
from reportgen.scenario.answers.terms import QUESTIONS
from tests.support.cases import cases
from tests.support.studies import as_csv, document, invoke, refusal, run, run_bytes, values, write
from tests.test_docs import undocumented

# x is start·e^(−k·t), so it halves at ln 2/k.
DECAY = """
    name       value  unit
    start      1000   mg
    k          0.5
    x(0)       start
    dx/dt      -k*x
    time_unit  day
    t_end      4
    left       FINAL(x)
    halved     FIRST_TIME(x < start/2)
"""
SCENARIOS = """
    name   default  slow  fast  very_fast
    k      ""       0.25  0.5   1
    start  1000 | 2000
    x(0)   start
    dx/dt  -k*x
    t_end  4
    left   FINAL(x)
"""
UNCERTAIN = "k  UNIFORM(0.1, 0.5)\n replicates  200"


def said(*tables):
    found = document(run(*tables))
    assert not found["warnings"]
    return found["answer"]


@cases(
    "field, words",
    unit=("left", "135 mg"),
    no_unit=("left: no unit", "135"),
    digits=("left: 6 digits", f"{1000 * math.exp(-2):.3f} mg"),
    formula=("start - left", "865 mg"),
    share=("left/start: %, 2 digits", "14%"),
    when=("halved: when", "at day 1.39"),
    last_value=("FINAL(x)", "135 mg"),
    spanish=("SI(left > 1; left; 0): sin unidad; 4 cifras", "135.3"),
)
def test_a_field_is_written_as_its_quantity_is(field, words):
    assert said(DECAY, f"answer:  It is {{{field}}}.") == [f"It is {words}."]


def test_a_time_is_a_date_where_there_are_dates():
    rows = "start_date  2027-01-30\n t_end  9\n answer:  It halves {halved: when}; {{sic}}."
    assert said(DECAY, rows) == ["It halves on 31 Jan 2027; {sic}."]


@cases("k, ending", halves=(0.5, "halves at day 1.39."), does_not=(0.1, "never halves."))
def test_rows_are_joined_and_follow_their_tests(k, ending):
    rows = f"""
        k                         {k}
        answer:                   The dose
        answer: ISNUMBER(halved)  halves {{halved: when}}.
        answer: otherwise         never halves.
        respuesta:                That is all.
    """
    assert said(DECAY, rows) == [f"The dose {ending}", "That is all."]


@cases(
    "field, words",
    one_run=("left[slow, start = 1000]", "368"),
    two_brackets=("left [very fast] [start = 2000]", "36.6"),
    a_range=("left[scenario = fast]", "135 to 271"),
    matched=("left[slow]/left[fast]", "2.72"),
    greatest=("GREATEST(left)", "736"),
    greatest_of_some=("GREATEST(left)[fast]", "271"),
    first_that=("LEAST(k, left/start < 20%)", "0.5"),
    count=("COUNT(left > 200)", "3"),
    best=("WHICH_LEAST(left)", "very fast, start = 1,000"),
    tied=("WHICH_GREATEST(left/start)", "slow"),
    which=("WHICH(left < 300)", "fast and very fast"),
)
def test_fields_read_other_runs(field, words):
    assert said(SCENARIOS, f"answer:  It is {{{field}}}.") == [f"It is {words}."]


def test_a_sentence_in_a_scenario_s_column_is_about_it():
    rows = 'answer: [start = 1000]  ""  Slow leaves {left}.  ""  Very fast leaves {left/left[slow]: %} of that.'
    assert said(SCENARIOS, rows) == ["Slow leaves 368.", "Very fast leaves 4.98% of that."]


def test_a_member_is_told_from_a_run():
    table = """
        name         default  small  large
        groups: age  child, old
        N[child]     ""       10     20
        N[old]       5
        dx[age]/dt   N[age]
        x[age](0)    0
        t_end        1
        answer:      {N[child][large]} and {N[old]}.
    """
    assert said(table) == ["20 and 5."]


def test_it_knows_either_side_of_the_brusselator_s_hopf_point():
    table = """
        b        1.5 | 3
        x(0)     1.1
        y(0)     2
        dx/dt    1 - (b + 1)*x + x^2*y
        dy/dt    b*x - x^2*y
        t_end    30
        answer:  It oscillates at {WHICH(OSCILLATES())}, and settles at {WHICH(SETTLES())}.
    """
    assert said(table) == ["It oscillates at b = 3, and settles at b = 1.5."]


def test_uncertain_fields_have_their_range_and_tests_their_chance():
    rows = "answer: CHANCE(k > 0.4) > 20%  {CHANCE(k > 0.4)}, {10*k: 2 digits}, {k: no range}."
    assert said(DECAY, UNCERTAIN, rows) == ["25%, 3 (1.2 to 4.8), 0.3."]


@cases(
    "rows, warning",
    no_value=("k  0.1\n answer:  Halved\n respuesta:  {halved: when}.", "'halved' has no answer"),
    none_such=("answer:  Halved at {WHICH(left < 0)}.", "has no answer"),
    one_of_a_range=("k  0.1 | 1\n answer:  Halved {halved: when}.", "'halved' has no answer"),
    undecided=("k  0.1\n answer: halved < 3  Halved early.\n answer: otherwise  Halved late.", "IFERROR(test, 0)"),
    some_runs=("k  0.1 | 1\n answer: left < 500  Halved.\n answer: otherwise  Halved not.", "in some runs and not"),
    some_outcomes=(f"{UNCERTAIN}\n answer: left < 500  Halved.\n answer: otherwise  Halved not.", "CHANCE(test)"),
    a_failed_run=("k  1 | -1\n dx/dt  -k*x^2\n answer: ALL(left < 9)  Halved in every run.", "IFERROR(test, 0)"),
    driven=("k  1 + SIN(t)\n answer: SETTLES()  Halved for good.", "has no answer"),
)
def test_what_cannot_be_said_truly_is_left_out(rows, warning):
    found = document(run(DECAY, rows))
    assert found["answer"]
    assert "Halved" not in " ".join(found["answer"])
    assert warning in " ".join(found["warnings"])


def test_a_peak_that_is_still_to_come_is_not_hidden():
    answer = said(DECAY, "k  -0.5\n top  PEAK(x)\n answer:  It peaks at {top}.")
    assert "still rising" in answer[1]


@cases(
    "row, phrase",
    misspelt=("answer:  It is {lefd}.", "Did you mean 'left'?"),
    in_a_test=("answer: lefd > 1  It is.", "A8: The answer reads 'lefd'"),
    series=("answer:  It is {x}.", "changes over time"),
    new_result=("answer:  It is {PEAK(x)}.", "No row works out 'PEAK(x)'"),
    open_brace=("answer:  It is {left.", "B8: A '{' has no partner"),
    empty=("answer:  It is {}.", "A field is empty"),
    option=("answer:  It is {left:.2f}.", "not a way to show"),
    scenario=("answer:  It is {left[fats]}.", "Did you mean 'fast'?"),
    value=("answer:  It is {left[start = 5]}.", "Choose from 1000, 2000"),
    not_swept=("answer:  It is {left[k = 1]}.", "'k' is not swept"),
    two_scenarios=("answer:  It is {left[slow, fast]}.", "No one run"),
    ambiguous=("answer:  It is {left/start [slow]}.", "not clear what"),
    names_in_a_test=("answer: WHICH(left > 1)  It is.", "must fill its braces"),
    arguments=("answer:  It is {LEAST()}.", "Write LEAST(x, test)"),
    operator=("answer:  It is {ANY(left)ALL(left)}.", "missing before 'ALL(left)'"),
    bracket=("answer:  It is {LEAST(left}.", "not closed"),
    stray_otherwise=("answer: otherwise  It is.", "follows no test"),
    no_colon=("answer  It is {left}.", "write the key as 'answer:'"),
)
def test_mistakes_are_refused_by_cell(row, phrase):
    assert phrase in refusal(SCENARIOS, row)


def test_a_sentence_split_by_a_comma_is_refused():
    assert "quotation marks" in refusal((as_csv(DECAY) + "answer:,It is {left}, or so.\n").encode())


@cases("typed, value", number=("42", 42), formula=("2*k", 1), sweep=("1 to 3 step 1", 1))
def test_a_row_named_answer_is_still_one(typed, value):
    assert values(DECAY, f"answer:  {typed}\n twice  2*answer")["twice"] == 2 * value


def test_prose_is_no_sweep_number_or_dialect():
    sentence = "From 13/01/2027 to 1,5 | 2,25 -> 0,75 step 3."
    study = run(DECAY, f"start  1.500\n answer:  {sentence}")
    assert (len(study.runs), study.runs[0].values["start"]) == (1, 1.5)
    assert document(study)["answer"] == [sentence]


def test_check_shows_how_it_was_read(tmp_path):
    path = write(tmp_path / "plan.csv", SCENARIOS, "answer: [slow] any(left>1)  Left: { left [start=1e3] : 2 cifras }.")
    shown = " ".join(invoke("check", path, env={"COLUMNS": "200"}).stdout.split())
    assert "answer: [scenario = slow] ANY(left > 1)" in shown
    assert "Left: {left[start = 1000]: 2 digits}." in shown


TRANSLATED = as_csv(DECAY).replace("unit", "unit,label_es", 1)
TRANSLATED += "answer:,=Left: {left: 4 digits} <b>.,,Queda {FIELD}.\n"


def test_each_translation_is_checked():
    assert "Did you mean 'left'?" in refusal(TRANSLATED.replace("FIELD", "lefd").encode())


def test_it_leads_the_mail_and_survives_a_rebuild_in_another_language(tmp_path):
    study = run_bytes(TRANSLATED.replace("FIELD", "left: 4 cifras"))
    workbook, mail = sorted(study.write(tmp_path, formats=["xlsx", "eml"], language="es"), reverse=True)
    assert message_from_bytes(mail.read_bytes(), policy=policy.default)["Subject"].endswith("Queda 135,3 mg")
    assert document(reportgen.run(workbook))["answer"] == ["=Left: 135.3 mg <b>."]


def test_its_functions_are_documented():
    assert undocumented(QUESTIONS, "answers.md") == []
