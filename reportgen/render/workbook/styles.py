"""The look of cells, as XlsxWriter's properties. A cell takes several, and a later one wins."""

from __future__ import annotations

from typing import Any

Style = dict[str, Any]

NAVY, GREY, RULE, PALE = "#1F3A5F", "#595959", "#D9DEE5", "#EEF2F7"

FONT: Style = {"font_name": "Arial", "font_size": 10}  # Every system has it, or a twin of the same widths.
TITLE: Style = {"bold": True, "font_size": 16, "font_color": NAVY}
SECTION: Style = {"bold": True, "font_size": 12, "font_color": NAVY}
HEADER: Style = {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY, "text_wrap": True}
SUBHEADER: Style = {"bold": True, "bg_color": PALE}
ANSWER: Style = {**SECTION, "bg_color": PALE}
INPUT: Style = {"font_color": "#0000C0", "bg_color": "#FFF9E5", "border": 1, "border_color": RULE}

SOUND: Style = {"font_color": "#1B5E20"}
WARNING: Style = {"font_color": "#7A3E00", "bg_color": "#FFF4E0"}
ALARM: Style = {"font_color": "#FFFFFF", "bg_color": "#B00020", "bold": True}
DOUBTED: Style = {"font_color": "#B00020", "bg_color": "#FDECEE"}
LINK: Style = {"font_color": "#0000C0", "underline": 1}
INVISIBLE: Style = {"font_color": "#FFFFFF"}

BOLD: Style = {"bold": True}
ITALIC: Style = {"italic": True}
SMALL: Style = {"font_size": 9}
MUTED: Style = {"font_color": GREY}
LINED: Style = {"bottom": 1, "bottom_color": RULE}
LEFT: Style = {"align": "left"}
RIGHT: Style = {"align": "right"}
INDENT: Style = {"indent": 1}
WRAP: Style = {"text_wrap": True}
SHRINK: Style = {"shrink": True}


def merged(*styles: Style) -> Style:
    together: Style = {}
    for style in styles:
        together |= style
    return together
