"""The diagram of flows: what it shows, that nothing in it collides, and that each format has it."""

import email
import email.policy
import io
import random
import zipfile
from itertools import combinations, pairwise

import pytest
from PIL import Image

from reportgen import limits
from reportgen.language import Language
from reportgen.render.diagram_images import SHARPNESS, font, lacks_letters
from reportgen.report.diagram.layers import in_layers
from reportgen.report.diagram.layout import Layout
from reportgen.report.diagram.network import Arrow, Node
from reportgen.report.diagram.section import flow_diagram
from reportgen.report.document.drawing import LETTER_SIZE, Shape, Stroke
from reportgen.report.study import ReportedStudy
from tests.support.pages import page_faults
from tests.support.studies import HOSPITAL, SIR, run

LABELS = ["", "", "γ·I", "New infections", "WWW MMM", "Admissions to the intensive care unit", "x" * 90, "Població"]
TOUCH = 0.5  # Pixels. An arrow ends on the edge of its box.


def diagram_of(*tables, code="en"):
    return flow_diagram(ReportedStudy(run(*tables)._solved, Language(code)))


def model(states, *rows):
    return "\n".join([*(f"{state}(0)  1" for state in states.split()), *rows, "t_end  1"])


def texts(drawing):
    return [each.text for each in drawing.letterings]


def bounds(points):
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def text_bounds(lettering):
    width = font().getlength(lettering.text) / SHARPNESS
    left = lettering.x - lettering.alignment.value * width
    return left, lettering.y - LETTER_SIZE / 2, left + width, lettering.y + LETTER_SIZE / 2


def overlap(one, other):
    return all(one[low] + TOUCH < other[low + 2] and other[low] + TOUCH < one[low + 2] for low in (0, 1))


def holds(outer, inner):
    return all(outer[low] <= inner[low] and inner[low + 2] <= outer[low + 2] for low in (0, 1))


def assert_nothing_collides(drawing):
    solids = [bounds(each.corners) for each in drawing.outlines if each.shape in (Shape.BOX, Shape.CLOUD)]
    words = [text_bounds(each) for each in drawing.letterings]
    pieces = [bounds(ends) for line in drawing.lines for ends in pairwise(line.points)]
    assert all(holds((0, 0, drawing.width, drawing.height), each) for each in (*solids, *words, *pieces))
    assert not any(overlap(*pair) for each in (solids, words) for pair in combinations(each, 2))
    assert all(holds(solid, word) for solid in solids for word in words if overlap(solid, word))
    assert not any(overlap(piece, each) for piece in pieces for each in (*solids, *words))


def random_arrows(chance):
    boxes = [Node(Shape.BOX, chance.choice(LABELS), f"x{number}") for number in range(chance.randint(2, 7))]
    arrows = []
    for _ in range(chance.randint(1, 10)):
        (source, target), label = chance.sample([*boxes, Node(Shape.CLOUD)], 2), chance.choice(LABELS)
        if chance.random() < 0.2:
            dot = Node(Shape.DOT, label)
            ends = [(source, dot), (chance.choice(boxes), dot), (dot, target)]
            arrows += [Arrow(*each, Stroke.SOLID, chance.choice(["", "×2"])) for each in ends]
        else:
            arrows.append(Arrow(source, target, Stroke.SOLID, label))
    return arrows


@pytest.mark.parametrize("count", [12, pytest.param(100, marks=pytest.mark.slow)])
def test_nothing_collides_and_each_arrow_joins_its_own_boxes(count):
    chance = random.Random(count)
    for _ in range(count):
        layers = in_layers(random_arrows(chance))
        for runs_down in (True, False):
            drawing = Layout(layers, runs_down=runs_down).drawing()
            assert_nothing_collides(drawing)
            boxes = [bounds(each.corners) for each in drawing.outlines if each.shape is Shape.BOX]
            box_of = {
                each.text.strip("()"): box
                for each in drawing.letterings
                for box in boxes
                if holds(box, text_bounds(each))
            }
            for arrow, line in zip(layers.paths, drawing.lines, strict=True):
                for node, (x, y) in ((arrow.source, line.points[0]), (arrow.target, line.points[-1])):
                    if node.shape is Shape.BOX:
                        left, top, right, bottom = box_of[node.symbol]
                        assert left - TOUCH < x < right + TOUCH and top - TOUCH < y < bottom + TOUCH


def test_a_chain_is_straight_and_in_the_readers_language():
    diagram = diagram_of(SIR, code="es")
    assert len({x for line in diagram.upright.lines for x, _ in line.points}) == 1
    assert {"Recuperados", "(R)", "γ·I"} <= set(texts(diagram.level))
    assert diagram.alt.endswith("de Infectados a Recuperados (γ·I).")


def test_a_flow_is_drawn_by_its_net_effect():
    rows = "2 A + B -> C  0", "A + C -> 2 C  0", "B -> B + D  B", "D -> D  1", "-> A  D/2", "every 1: C ->  0"
    diagram = diagram_of(model("A B C D", *rows))
    ways = "from 2 A + B to C (0); from A to C (0); into D (B); into A (D/2); out of C (every 1)."
    assert diagram.alt.endswith(ways) and "×2" in texts(diagram.upright)
    strokes = [line.stroke for line in diagram.upright.lines]
    assert [strokes.count(each) for each in (Stroke.SOLID, Stroke.DOTTED, Stroke.DASHED)] == [4, 2, 1]


def test_groups_are_drawn_once():
    rows = "groups: age  a, b, c", "S[age] -> I[age]  S[age]"
    diagram = diagram_of(model("S[age] I[age]", *rows))
    assert sorted(texts(diagram.upright)) == ["I", "S", "S[age]"] and "only some" not in diagram.caption
    ageing = diagram_of(model("S[age] I[age]", *rows, "S[a] -> S[b]  S[a]"))
    assert "from S to S (S[a])" in ageing.alt and "only some groups" in ageing.caption


def test_what_is_not_drawn_is_said():
    assert diagram_of(model("x", "dx/dt  (-x)")) is None
    assert "only in the equations: y" in diagram_of(model("x y", "x ->  x", "dy/dt  x")).caption
    assert (
        "Some runs have other flows" in diagram_of("name  value  more\n" + model("x", "x ->  x", '-> x  ""  1')).caption
    )
    states = [f"x{number}" for number in range(limits.DIAGRAM_BOXES + 1)]
    chain = diagram_of(model(" ".join(states), *(f"{one} -> {other}  {one}" for one, other in pairwise(states))))
    assert chain.upright is None and "21 boxes and 20 flows, a diagram would be too large" in chain.caption


def test_letters_that_the_font_lacks_are_noticed():
    assert lacks_letters(diagram_of(model("人口", "人口 ->  1")).upright)
    assert not lacks_letters(diagram_of(model("β", "β ->  1")).upright)


@pytest.mark.slow
def test_the_page_the_mail_and_the_workbook_have_it(tmp_path, browser):
    label = '<b>"&</svg>'
    study = run("name  value  label", HOSPITAL, f"t_end  30\nE -> I  E/latent_days  {label}")
    files = {path.suffix: path.read_bytes() for path in study.write(tmp_path, formats=["html", "eml", "xlsx"])}

    html = files[".html"].decode()
    assert page_faults(browser, html) == []
    page = browser.new_page(viewport={"width": 360, "height": 800})
    page.set_content(html)
    shown = page.locator(".diagram svg:visible")
    assert label in shown.locator("text").all_text_contents() and label in shown.get_attribute("aria-label")
    assert 0.75 * int(shown.get_attribute("width")) <= shown.bounding_box()["width"] <= 360
    page.close()

    message = email.message_from_bytes(files[".eml"], policy=email.policy.default)
    assert "from Exposed to Infected" in message.get_body(["plain"]).get_content()
    assert 'alt="Diagram of the flows' in message.get_body(["html"]).get_content()
    with zipfile.ZipFile(io.BytesIO(files[".xlsx"])) as workbook:
        picture = Image.open(io.BytesIO(workbook.read("xl/media/image1.png")))
    assert picture.convert("RGB").getpixel((0, 0)) == (255, 255, 255) and len(picture.getcolors()) > 2
