"""What the terminal says, in Spanish and Catalan: refusals of each stage, failures, and the listing of `check`."""

import pickle
import re

import openpyxl
import pytest
from babel.messages.pofile import read_po

import reportgen
from reportgen import resources
from reportgen.app.atomic import SaveError
from reportgen.catalogues import catalogue_of_refusals, entries_in
from reportgen.errors import Cell, told
from reportgen.language import Language
from reportgen.reading.numbers import Dialect, read_formula
from reportgen.text import Text
from tests.support.cases import cases, slow
from tests.support.studies import invoke, refusal, run, write

DECAY = """
    x(0)   100
    k      0.5
    x ->   k*x
    t_end  4
"""
SPANISH = "language  es"


def said(folder, *arguments, status=2):
    done = invoke(*arguments, cwd=folder)
    assert done.exit_code == status, done.output
    return done.output


@cases(
    "change, english, spanish, catalan",
    number=("k  #REF!", "The cell holds #REF!", "La celda contiene #REF!", "La cel·la conté #REF!"),
    formula=(
        "k  IF(t > 1, 2)",
        "IF takes 3 arguments, not 2. Say what it is otherwise too: IF(test, yes, no). Separate",
        "IF lleva 3 argumentos, no 2. Indique también cuánto vale en caso contrario: IF(condición; sí; no). Separe",
        "IF porta 3 arguments, no 2. Indiqueu també quant val en cas contrari: IF(condició; sí; no). Separeu",
    ),
    key=("a[b] -> c -> d  1", "'a[b] -> c -> d' is not one", "'a[b] -> c -> d' no es un", "'a[b] -> c -> d' no és un"),
    name=("x ->  K*x", "Did you mean 'k'?", "¿Quería decir 'k'?", "Volíeu dir 'k'?"),
    model_file=("model  lost.csv", "There is no such file", "Ese archivo no existe", "Aquest fitxer no existeix"),
    limit=("k  1 to 200000 step 1", "limit of 100,000.", "límite de 100.000.", "límit de 100.000."),
    setting=("tolerance  1234.5678", "is 1234.57.", "vale 1234,57.", "val 1234,57."),
    solving=(
        "x ->  -k*x^2\nk  0.0125",
        "without bound at t = 0.8.",
        "sin límite en t = 0,8.",
        "sense límit a t = 0,8.",
    ),
)
def test_a_refusal_of_each_stage(tmp_path, change, english, spanish, catalan):
    write(tmp_path / "plan.csv", DECAY, change, SPANISH)
    build = ("build", "plan.csv", "--format", "json", "--jobs", 1)
    assert spanish in said(tmp_path, *build)
    assert catalan in said(tmp_path, *build, "--language", "ca")
    assert english in said(tmp_path, *build, "--language", "en")


@cases(
    "content, phrase",
    open_quote=('name;value\nlanguage;Español\nk;"1\nt_end;4\n', "unas comillas"),
    no_scenario=("language,ca\nk,1\nj,2\n", "no és una taula d'escenaris"),
    wide=("name,t_end,language,x(0),dx/dt\nfirst,4,ca,1,-y\n", "'y' no està definit"),
    unknown_language=("name,value\nlanguage,fr\nt_end,4\nx,t\n", "'fr' is not a language"),
)
def test_the_language_is_found_in_a_file_that_is_refused(tmp_path, content, phrase):
    (tmp_path / "plan.csv").write_text(content, "utf-8")
    assert phrase in said(tmp_path, "check", "plan.csv")


def test_a_damaged_workbook_is_refused_in_the_language_that_it_was_built_in(tmp_path):
    [path] = run(DECAY).write(tmp_path, formats="xlsx", language="es")
    workbook = openpyxl.load_workbook(path)
    del workbook["Entradas"]
    workbook.save(path)
    assert "Se ha eliminado la hoja Entradas" in said(tmp_path, "check", path)


def test_each_file_is_answered_in_its_own_language(tmp_path):
    write(tmp_path / "one.csv", DECAY, "k  j", SPANISH)
    write(tmp_path / "two.csv", DECAY, "k  j")
    one, two = said(tmp_path, "check", ".").splitlines()
    assert "'j' no está definido" in one
    assert "'j' is not defined" in two


def test_python_is_answered_in_english():
    assert "'j' is not defined" in refusal(DECAY, "k  j", SPANISH)


def test_errors_keep_their_sentences_between_processes():
    with pytest.raises(reportgen.ScenarioError) as caught:
        run(DECAY, "k  j")
    assert "'j' no està definit" in told(pickle.loads(pickle.dumps(caught.value)), Language("ca"))
    failure = pickle.loads(pickle.dumps(SaveError(Text("Nothing was sent."))))
    assert (str(failure), told(failure, Language("es"))) == ("Nothing was sent.", "No se ha enviado nada.")


def test_saving_and_starting(tmp_path):
    write(tmp_path / "plan.csv", DECAY, SPANISH)
    assert "plan.csv es un archivo. --out" in said(tmp_path, "build", "plan.csv", "--out", "plan.csv", status=1)
    assert "S'ha desat sir.csv" in said(tmp_path, "new", "sir", "--language", "ca", status=0)
    assert "sir.csv ja existeix" in said(tmp_path, "new", "sir", "--language", "ca", status=1)
    assert "no es un modelo ni un ejemplo" in said(tmp_path, "new", "nothing", "--language", "es")


def test_sending(tmp_path):
    """The address is refused before any connection is made."""
    write(tmp_path / "plan.csv", DECAY, SPANISH)
    send = ("send", "plan.csv", "--server", "localhost", "--from", "me@example.org", "--to", "nobody")
    assert "'nobody' no es una dirección de correo" in said(tmp_path, *send, status=1)
    assert "'nobody' no és una adreça de correu" in said(tmp_path, *send, "--language", "ca", status=1)


def test_the_listing_of_check(tmp_path):
    write(tmp_path / "plan.csv", DECAY, "groups: age  young, old\nrisk[age]  1.5", SPANISH)
    listing = " ".join(said(tmp_path, "check", "plan.csv", status=0).split())
    for phrase in ("1 simulación", "x(0) valor inicial 100", "k constante 0,5", "2 miembros: young, old", "aviso: "):
        assert phrase in listing


def test_a_build_that_refuses_nothing_reads_no_refusals(tmp_path):
    write(tmp_path / "plan.csv", DECAY, "spare  1", SPANISH)
    (tmp_path / "plan.xlsx").write_text("Someone's work")
    catalogue_of_refusals.cache_clear()
    output = said(tmp_path, "build", "plan.csv", "--format", "xlsx", "--out", ".", "--jobs", 1, status=0)
    assert "Se ha guardado plan.xlsx" in output
    assert "Se conserva como plan.saved-1.xlsx." in output
    assert catalogue_of_refusals.cache_info().misses == 0


def calls_in(sentence):
    """Each example such as IF(a; b; c), with a plain name in each field."""
    text = re.sub(r"\{\w+\}", "x", sentence)
    for opening in re.finditer(r"(?<![\w(])(?!STEPS|INTERPOLATE|TABLE|[RS]\()[A-Z][A-Z_\d]*\(", text):
        closings = (found.end() for found in re.finditer(r"\)", text) if found.start() >= opening.end())
        calls = (text[opening.start() : end] for end in closings)
        yield next(call for call in calls if call.count("(") == call.count(")"))


@pytest.mark.parametrize("code", ["es", "ca"])
@cases("dialect", commas=Dialect(",", ";"), points=Dialect(".", ","), unsettled=Dialect(None, ";"))
def test_translated_examples_can_be_typed_into_any_file(code, dialect):
    entries = entries_in(resources.CATALOGUES / code / "refusals.po")
    examples = {call for _, sentence in entries for call in calls_in(sentence)}
    assert "DATE(2027; 1; 15)" in examples
    for example in [*examples - {"LOG(x)"}, "0,125", "0,2", "365,25/12"]:  # LOG(x) is named as a mistake.
        assert read_formula(Cell("plan.csv", 0, 0, example), dialect)


@cases("code", es="es", ca=slow("ca"))
def test_catalogues_are_read_as_babel_reads_them(code):
    for path in (resources.CATALOGUES / code).glob("*.po"):
        with path.open("rb") as file:
            assert dict(entries_in(path)) == {each.id: each.string for each in read_po(file) if each.id}
