"""Groups in the workbook: blocks of inputs that are live in LibreOffice, and are read back by a rebuild."""

import numpy as np
import pytest

import reportgen
from tests.support import office as books
from tests.support.studies import write
from tests.support.workbook_checks import faults

GROUPS_PART, RUN_PART = "xl/worksheets/sheet3.xml", "xl/worksheets/sheet4.xml"
AGES = ("0-4", "5-64", "65+", "=old")
SIS = """
    groups: age       0-4, 5-64, 65+, =old
    N[age]            TABLE(people.csv, people)
    m[age, age]       TABLE(contacts.csv)
    typical           EIGENVALUE(m[age, *])
    days[age]         5
    days[65+]         7
    I[age](0)         10
    -> I[age]         0.4/typical*(N[age] - I[age])*SUM(m[age, *]*I[*]/N[*])
    I[age] ->         I[age]/days[age]
    t_end             20
    ill               FINAL(I)
    most              PEAK(I)
    share[age]        FINAL(I[age])/N[age]
"""
TYPED = "m[age, age]  1\nm[0-4, 0-4]  4\nm[0-4, 65+]  {contacts}"
PEOPLE, CONTACTS, REPEATED = "B7", "D13", "C13"  # On the sheet: N[5-64], m[0-4, 65+] and m[0-4, 5-64].


def built(folder, *changes, people=3000, contacts=0.5):
    folder.mkdir(exist_ok=True)
    sizes = zip(AGES, (1000, people, 800, 200), strict=True)
    (folder / "people.csv").write_text("age;people\n" + "".join(f"{age};{size}\n" for age, size in sizes))
    matrix = [[4, 2.5, contacts, 0.1], [1, 6, 1, 0.2], [0.5, 3, 2, 1], [0.2, 2, 1.5, 1]]
    rows = (";".join([age, *(f"{entry:.4f}" for entry in row)]) for age, row in zip(AGES, matrix, strict=True))
    (folder / "contacts.csv").write_text("\n".join([";".join(["age", *AGES]), *rows]).replace(".", ","))
    return reportgen.run(write(folder / "plan.csv", SIS, *(each.format(contacts=contacts) for each in changes)))


def workbook_of(folder, *changes):
    [path] = built(folder, *changes).write(folder / "out", formats="xlsx")
    return path


def typed_in(source, name, cells):
    return books.typed_into(GROUPS_PART, source, name, cells)


def assert_follows(path, fresh):
    summary, values = books.summary(path), fresh.runs[0].values
    assert summary["Status"][0] == "Live"
    assert [summary[name][0] for name in ("ill", "most")] == pytest.approx([values["ill"], values["most"]], rel=2e-5)
    cells = {address: value for (_, address), value in books.stored_values(path, sheets=1).items()}
    by_age = {label: cells["B" + address[1:]] for address, label in cells.items() if label in AGES}
    assert by_age == pytest.approx({age: values[f"share[{age}]"] for age in AGES}, rel=2e-5)
    assert reportgen.run(path).runs[0].values == pytest.approx(values)


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    return workbook_of(tmp_path_factory.mktemp("tables"))


@pytest.fixture(scope="module")
def with_a_typed_matrix(tmp_path_factory):
    return workbook_of(tmp_path_factory.mktemp("typed"), TYPED)


def test_totals_come_first_and_sums_read_ranges(workbook):
    assert not list(faults(workbook))
    cells = books.stored_values(workbook, sheets=4)
    assert [cells["Baseline", f"{column}4"] for column in "FGHIJ"] == ["I", *(f"I[{age}]" for age in AGES)]
    assert cells["Groups", "A9"] == "=old"
    assert "SUM(G5:J5)" in books.parts_of(workbook)[RUN_PART]
    assert "SUMPRODUCT(MMULT(G5:J5," in books.parts_of(workbook)[RUN_PART]


def test_a_rebuild_takes_the_edited_numbers_without_the_files(workbook, tmp_path):
    rebuilt = reportgen.run(typed_in(workbook, "numbers", {PEOPLE: 2500, CONTACTS: 1.125}))
    assert rebuilt.runs[0].values == built(tmp_path, people=2500, contacts=1.125).runs[0].values


def test_a_rebuild_takes_the_edited_number_of_a_typed_matrix(with_a_typed_matrix, tmp_path):
    rebuilt = reportgen.run(typed_in(with_a_typed_matrix, "number", {CONTACTS: 2}))
    assert rebuilt.runs[0].values == built(tmp_path, TYPED, contacts=2).runs[0].values


@pytest.mark.parametrize(
    ("cells", "phrase"),
    [
        ({CONTACTS: "many"}, "D13.*not a number"),
        ({PEOPLE: None}, "B7.*is empty"),
        ({"A7": "65+"}, "A7.*a heading has been changed"),
        ({REPEATED: 3}, "C13.*not shaded"),
    ],
)
def test_other_edits_are_refused(with_a_typed_matrix, cells, phrase):
    with pytest.raises(reportgen.ScenarioError, match=phrase):
        reportgen.run(typed_in(with_a_typed_matrix, "spoilt", cells))


def test_a_default_of_the_model_wins_no_more_in_a_rebuild_than_it_did(tmp_path):
    write(tmp_path / "base.csv", "groups: age  a, b\nk[age]  1\nk[b]  3\nx[age](0)  0\ndx[age]/dt  k[age]\nt_end  1")
    study = reportgen.run(write(tmp_path / "plan.csv", "model  base.csv\nk[age]  2\nlast  FINAL(x)"))
    [path] = study.write(tmp_path / "out", formats="xlsx")
    assert reportgen.run(path).runs[0].values["last"] == pytest.approx(4)


@pytest.mark.slow
def test_an_edit_flows_through_as_in_a_fresh_build(office, workbook, tmp_path):
    edits = (
        typed_in(workbook, "block", {PEOPLE: 2500, CONTACTS: 3}),
        books.edited(workbook, tmp_path / "rows.xlsx", {"days[age]": 6, "I[age](0)": 20}),
        typed_in(workbook, "emptied", {CONTACTS: None}),
        typed_in(workbook, "negative", {CONTACTS: -1}),
    )
    same, block, rows, *spoilt = office.recalculated(workbook, *edits)
    assert not books.changed_cells(books.stored_values(workbook), books.stored_values(same))
    assert_follows(block, built(tmp_path / "block", people=2500, contacts=3))
    assert_follows(rows, built(tmp_path / "rows", "days[age]  6\nI[age](0)  20"))
    assert [books.summary(path)["Status"][0] for path in spoilt] == ["Out of date"] * 2


@pytest.mark.slow
def test_a_typed_matrix_follows_its_block_or_inputs(office, with_a_typed_matrix, tmp_path):
    block, inputs, spoilt = office.recalculated(
        typed_in(with_a_typed_matrix, "block", {CONTACTS: 2}),
        books.edited(with_a_typed_matrix, tmp_path / "inputs.xlsx", {"m[0-4, 65+]": 2}),
        typed_in(with_a_typed_matrix, "repeated", {REPEATED: 3}),
    )
    fresh = built(tmp_path, TYPED, contacts=2)
    assert_follows(block, fresh)
    assert_follows(inputs, fresh)
    assert books.stored_values(block, sheets=3)["Groups", "A3"] == " "
    assert "typed over" in books.stored_values(inputs, sheets=3)["Groups", "A3"]
    assert books.summary(spoilt)["Status"][0] == "Out of date"


@pytest.mark.slow
@pytest.mark.parametrize("change", ["method  euler\ndt  5", "days[age]  UNIFORM(4, 6)\nreplicates  4"])
def test_a_sheet_that_cannot_follow_the_matrix_says_so(office, tmp_path, change):
    [after] = office.recalculated(typed_in(workbook_of(tmp_path, change), "edited", {CONTACTS: 3}))
    assert books.summary(after)["Status"][0] == "Out of date"


@pytest.mark.slow
def test_sixteen_ages_of_a_hospital_are_live(office, tmp_path):
    ages = [f"{5 * step}-{5 * step + 4}" for step in range(16)]
    matrix = np.random.default_rng(0).uniform(0.1, 0.6, (16, 16)).round(2) + 3 * np.eye(16)

    def study(folder):
        folder.mkdir()
        rows = (",".join([age, *map(str, row)]) for age, row in zip(ages, matrix, strict=True))
        (folder / "contacts.csv").write_text("\n".join([",".join(["age", *ages]), *rows]))
        plan = f"""
            model              hospital_by_age
            groups: age        {", ".join(ages)}
            mixing[age, age]   TABLE(contacts.csv)
            N[age]             30000
            I[age](0)          5
            hospitalised[age]  2%
            R0                 1.8
            latent_days        2
            infectious_days    4
            ward_days          6
            t_end              120
        """
        return reportgen.run(write(folder / "plan.csv", plan))

    [original] = study(tmp_path / "original").write(tmp_path / "out", formats="xlsx")
    [after] = office.recalculated(typed_in(original, "edited", {"B6": 9}))
    matrix[0, 0] = 9
    fresh, summary = study(tmp_path / "fresh").runs[0].values, books.summary(after)
    assert summary["Status"][0] == "Live"
    assert summary["Peak ward demand"][0] == pytest.approx(fresh["peak_ward"], rel=1e-4)
    assert summary["Attack rate"][0] == pytest.approx(fresh["attack_rate"], rel=1e-4)
