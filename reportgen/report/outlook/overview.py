"""One series in several places, in a sentence or two: where capacity is at risk, or else where it rises."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.report.formatter import joined, with_aside
from reportgen.report.outlook.series import Outlook
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import Wording
from reportgen.text import Text, Words

MOST_NAMED = 4  # Places or what-ifs. The table has the rest.
NEARLY_EVEN_ODDS, REAL_RISK = 0.4, 0.1  # Chances of passing capacity. Only one below both is called unlikely.


def overview(outlooks: Outlooks, firsts: Sequence[Outlook]) -> Iterator[Text]:
    """`firsts` has the most urgent first."""
    top, wording = firsts[0], Wording(firsts[0])
    is_one_date = len({Wording(each).time(each.end) for each in firsts}) == 1
    by = wording.by(top.end) if is_one_date else Text("within the forecast")
    if top.passing is None:
        yield _on_rises(outlooks, firsts, by)
    else:
        yield from _on_capacity(outlooks, firsts, by)


def _on_rises(outlooks: Outlooks, firsts: Sequence[Outlook], by: Text) -> Text:
    facts = {"series": _series(firsts), "by": by}
    rising = [each for each in firsts if each.growth > 0]
    if not rising:
        return Text("{series}: no rise is likely anywhere {by}.", **facts)
    return Text(
        "{series}: likely to rise {by} in {some}, most steeply in {name}.",
        some=some_of(outlooks, len(rising), len(firsts)),
        name=_name(outlooks, firsts[0], Wording(firsts[0]).caveat),
        **facts,
    )


def _on_capacity(outlooks: Outlooks, firsts: Sequence[Outlook], by: Text) -> Iterator[Text]:
    already = [each for each in firsts if each.passing and each.passing.is_already]
    chances = {each: each.passing.chance for each in firsts if each.passing and each not in already}
    likely = [each for each in chances if each.passing and each.passing.is_likely]
    at_risk = [each for each, chance in chances.items() if chance >= REAL_RISK and each not in likely]
    even = [each for each in at_risk if chances[each] >= NEARLY_EVEN_ODDS]
    facts = {
        "series": _series(firsts),
        "by": by,
        "already": names_of(outlooks, already),
        "likely": _with_chances(outlooks, likely),
    }
    if already and likely:
        yield Text(
            "{series}: already over capacity in {already}, and more likely than not to pass it {by} in {likely}.",
            **facts,
        )
    elif already:
        yield Text("{series}: already over capacity in {already}.", **facts)
    elif likely:
        yield Text("{series}: more likely than not to pass capacity {by} in {likely}.", **facts)
    elif even:
        names, at_risk = _with_chances(outlooks, even), at_risk[len(even) :]
        yield Text("{series}: about as likely as not to pass capacity {by} in {names}.", names=names, **facts)
    elif at_risk:
        names, at_risk = _with_chances(outlooks, at_risk), []
        yield Text("{series}: at some risk of passing capacity {by} in {names}.", names=names, **facts)
    else:
        yield Text(
            "{series}: capacity is unlikely to be passed {by}. The highest chance is {chance}, in {name}.",
            chance=Wording(firsts[0]).chance,
            name=_name(outlooks, firsts[0], Wording(firsts[0]).caveat),
            **facts,
        )
    if at_risk:
        yield Text("There is also a risk in {names}.", names=_with_chances(outlooks, at_risk))


def some_of(outlooks: Outlooks, count: int, among: int) -> Text:
    if outlooks.are_places_named:
        return Text("{count} of {all} places", count=count, all=among)
    return Text("{count} of {all} scenarios", count=count, all=among)


def names_of(outlooks: Outlooks, listed: Sequence[Outlook]) -> Words:
    return _listed(tuple(_name(outlooks, each) for each in listed))


def _with_chances(outlooks: Outlooks, listed: Sequence[Outlook]) -> Words:
    return _listed(
        tuple(_name(outlooks, each, joined("; ", Wording(each).chance, Wording(each).caveat)) for each in listed)
    )


def _series(firsts: Sequence[Outlook]) -> Words:
    label = Wording(firsts[0]).label
    is_unreliable = all(each.is_unreliable for each in firsts)
    return Text("Unreliable forecast for {subject}", subject=label) if is_unreliable else label


def _name(outlooks: Outlooks, outlook: Outlook, aside: str = "") -> str:
    """To follow "in"."""
    name = outlooks.run_name(outlook)
    if not (outlooks.are_places_named and outlooks.is_first(outlook)):
        name = outlooks.say(Text("scenario “{name}”", name=name))
    return with_aside(name, aside)


def _listed(names: tuple[str, ...]) -> Words:
    if len(names) <= 1:
        return "".join(names)
    if len(names) > MOST_NAMED + 1:
        return Text("{names} and {count} more", names=names[:MOST_NAMED], count=len(names) - MOST_NAMED)
    return Text("{names} and {last}", names=names[:-1], last=names[-1])
