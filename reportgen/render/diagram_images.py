"""A diagram as a PNG, for the mail and the workbook. Pillow draws it, since matplotlib is slow to load."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from reportgen.report.document.drawing import INK, LETTER_SIZE, STROKE_WIDTH, Drawing, Line, Point, Stroke

SHARPNESS = 2  # The picture has so many pixels for each of the page's.
SMOOTHING = 2  # Pillow's lines are jagged, so they are drawn larger still and then shrunk.
PNG_COMPRESSION = 3
_SCALE = SHARPNESS * SMOOTHING
_FULL_INK = 255
_NO_LETTER = "\uffff"


@cache
def font() -> ImageFont.FreeTypeFont:
    """That of the charts, which comes with matplotlib."""
    package = find_spec("matplotlib")
    assert package and package.origin
    path = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
    return ImageFont.truetype(str(path), LETTER_SIZE * SHARPNESS)


def lacks_letters(drawing: Drawing) -> bool:
    def look(letter: str) -> bytes:
        return bytes(font().getmask(letter))

    letters = {letter for each in drawing.letterings for letter in each.text if not letter.isascii()}
    return look(_NO_LETTER) in map(look, letters)


@lru_cache(maxsize=2)  # A mail and its workbook may share one.
def as_png(drawing: Drawing) -> bytes:
    """Each pixel is an amount of one ink, which keeps the file small and quick to write."""
    image = Image.new("L", (drawing.width * _SCALE, drawing.height * _SCALE))
    pen, width = ImageDraw.Draw(image), round(STROKE_WIDTH * _SCALE)
    for line in drawing.lines:
        for dash in _dashes(line):
            pen.line(_scaled(dash), _FULL_INK, width, joint="curve")
    for shape, corners in drawing.outlines:
        pen.polygon(_scaled(corners), round(shape.shade * _FULL_INK))
        pen.line(_scaled([*corners, *corners[:2]]), _FULL_INK, width, joint="curve")

    image = image.reduce(SMOOTHING)
    pen = ImageDraw.Draw(image)
    for each in drawing.letterings:
        left = each.x * SHARPNESS - each.alignment.value * font().getlength(each.text)
        pen.text((left, each.y * SHARPNESS), each.text, _FULL_INK, font(), anchor="lm")
    image.putpalette([round(255 + (part - 255) * ink / _FULL_INK) for ink in range(_FULL_INK + 1) for part in INK])
    output = io.BytesIO()
    image.save(output, "PNG", compress_level=PNG_COMPRESSION)
    return output.getvalue()


def _scaled(points: Sequence[Point]) -> list[Point]:
    return [(x * _SCALE, y * _SCALE) for x, y in points]


def _dashes(line: Line) -> Iterator[Sequence[Point]]:
    if line.stroke is Stroke.SOLID:
        yield line.points
        return
    dash, gap = line.stroke.value
    points = list(_every_pixel(line.points))
    for start in range(0, len(points) - 1, dash + gap):
        yield points[start : start + dash + 1]


def _every_pixel(points: Sequence[Point]) -> Iterator[Point]:
    ahead = 0.0
    for start, end in pairwise(points):
        length = math.dist(start, end)
        while ahead < length:
            share = ahead / length
            yield start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
            ahead += 1
        ahead -= length
