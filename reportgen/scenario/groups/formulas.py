"""A typed formula, as it is for one member: kinds of group become members, and each SUM over * its terms."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import product

from reportgen import limits
from reportgen.errors import Cell, ScenarioError, all_of, did_you_mean, listed, quoted, refusal, sentences
from reportgen.formula import eigenvalue
from reportgen.formula.subscripts import OVER_GROUPS, STAR, Reference, reference_in, starred_in
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Name, Node, arguments, calls, total
from reportgen.scenario.groups.families import Families, check_subscripts
from reportgen.scenario.groups.kinds import MOST_LISTED, Kinds
from reportgen.scenario.groups.patterns import Binding, slots_in
from reportgen.text import Text

_Stars = Mapping[str, str]  # For each kind of group, the member that a sum has reached.

_OF_SEVERAL = ("SUM", "SUMSQ", "PRODUCT", "AVERAGE", "MIN", "MAX")
NOT_A_MATRIX = (
    Text("EIGENVALUE takes a matrix, with a kind of group for its rows and * for its columns."),
    Text("Write it as EIGENVALUE(mixing[age, *]), in a row whose key has no [age]."),
)


class FormulaWriter:
    def __init__(self, kinds: Kinds, families: Families, defined: Collection[str]) -> None:
        """`defined` holds the names of all plain rows and states, and the totals."""
        self.kinds = kinds
        self.families = families
        self._defined = defined
        self._terms = 0

    def is_needed_for(self, tree: Node) -> bool:
        return any(name in self.kinds or self._is_grouped(reference_in(name)) for name in tree.names)

    def check(self, tree: Node, binding: Binding, count: int, cell: Cell) -> None:
        """Refuse what is wrong for every one of the `count` members that the row gives. `binding` is that of one."""
        if matrix := arguments(tree, eigenvalue.TYPED):
            self._check_matrix(matrix[0], binding, count, cell)
            return
        for name in sorted(tree.names):
            self._check_reference(reference_in(name), binding, cell)
        self._check_calls_on_one(tree, cell)
        if loose := starred_in(tree):
            cause = Text("{reference} has a * outside SUM.", reference=quoted(str(loose[0])))
            hint = Text("To add over the members, write SUM({reference}). Otherwise name one.", reference=str(loose[0]))
            raise refusal(cell, cause, hint)
        self._count_terms(count * self._terms_in(tree, {}), cell)

    def _check_matrix(self, entry: Node, binding: Binding, count: int, cell: Cell) -> None:
        """`entry` is the formula of each of a matrix's entries: its row is a kind of group, and its column a star."""
        references = [reference_in(name) for name in sorted(entry.names)]
        rows = {
            kind for each in references for kind in each.subscripts if kind in self.kinds and (kind, 0) not in binding
        }
        for reference in references:
            self._check_reference(reference, {**binding, **{(kind, 0): "" for kind in rows}}, cell)
        if len(rows) != 1 or self.summed_kinds(entry) != list(rows):
            raise refusal(cell, *NOT_A_MATRIX)
        self._count_terms(count * self._count_of(entry) ** 2 * self._terms_in(entry, {}), cell)

    def _check_calls_on_one(self, tree: Node, cell: Cell) -> None:
        """N[age]/SUM(N[age]) would be 1."""
        for node in calls(tree):
            typed = node.typed or node
            if typed.function not in _OF_SEVERAL or len(typed.args) != 1 or starred_in(typed):
                continue
            for reference in map(reference_in, sorted(typed.names)):
                if not self.kinds.keys().isdisjoint(reference.subscripts):
                    starred = reference.of([*reference.subscripts[:-1], STAR])
                    cause = Text("{formula} is of one member's value alone.", formula=quoted(as_text(typed)))
                    hint = Text(
                        "To add over the members, write SUM({starred}). Over a whole run, use TOTAL, PEAK or MEAN.",
                        starred=starred,
                    )
                    raise refusal(cell, cause, hint)

    def _count_terms(self, terms: int, cell: Cell) -> None:
        self._terms += terms
        if self._terms > limits.WRITTEN_TERMS:
            cause = Text(
                "Written out for each member, the formulas go past the limit of {limit} terms.",
                limit=limits.WRITTEN_TERMS,
            )
            hint = Text("Give each SUM a row of its own, grouped only as it needs; or use fewer members.")
            raise refusal(cell, cause, hint)

    def written_out(self, tree: Node, binding: Binding, cell: Cell) -> Node:
        written = self._written(tree, binding, {}, {})
        if lacking := sorted(name for name in written.names - tree.names if name not in self._defined):
            raise self._no_value(lacking, cell)
        return written

    def summed_kinds(self, term: Node) -> list[str]:
        """Those that the stars of one term of a SUM stand for."""
        places = (zip(each.subscripts, self.families[each.family], strict=True) for each in starred_in(term))
        return list(dict.fromkeys(kind for pairs in places for subscript, kind in pairs if subscript == STAR))

    def _is_grouped(self, reference: Reference) -> bool:
        return bool(reference.subscripts) or reference.family in self.families

    def _check_reference(self, reference: Reference, binding: Binding, cell: Cell) -> None:
        if reference.family in self.kinds and reference.family not in (*self.families, *self._defined):
            kind = reference.family
            hint = Text(
                "Use it as a subscript, as in risk[{kind}]. Give a member that differs a row of its own.", kind=kind
            )
            raise refusal(cell, Text("'{kind}' is a kind of group, and has no value.", kind=kind), hint)
        if not self._is_grouped(reference):
            return
        family, typed = reference.family, quoted(str(reference))
        if family not in self.families:
            if family in self._defined:
                cause = Text("'{family}' is not grouped, so {typed} has no meaning.", family=family, typed=typed)
                raise refusal(cell, cause, Text("Write just {family}.", family=family))
            hint = did_you_mean(family, self.families) or Text("Add a row that defines {typed}.", typed=typed)
            raise refusal(cell, Text("{typed} is not defined.", typed=typed), hint, incomplete=True)
        kinds = self.families[family]
        if not reference.subscripts:
            if str(reference) not in self._defined:
                raise self._needs_subscripts(reference, binding, cell)
            return
        check_subscripts(reference, kinds, self.kinds, cell)
        for kind in self.kinds.keys() & reference.subscripts:
            if (kind, 0) not in binding:
                starred = reference.of(STAR if each == kind else each for each in reference.subscripts)
                hint = Text(
                    "Add [{kind}] to the key, name one member, or add over them with SUM({starred}).",
                    kind=kind,
                    starred=starred,
                )
                cause = Text(
                    "{typed} does not say which {kind}, since the row's key has no [{kind}].",
                    typed=typed,
                    kind=kind,
                )
                raise refusal(cell, cause, hint)
            if (kind, 1) in binding and reference.subscripts.count(kind) == 1:
                hint = Text(
                    "Use it in the formula that reads the matrix, where [{kind}] is the row and [*] the column.",
                    kind=kind,
                )
                raise refusal(cell, Text("{typed} could be of the matrix's row or of its column.", typed=typed), hint)
        if not set(reference.subscripts) & {STAR, *self.kinds} and str(reference) not in self._defined:
            raise self._no_value([str(reference)], cell)

    def _needs_subscripts(self, reference: Reference, binding: Binding, cell: Cell) -> ScenarioError:
        kinds = self.families[reference.family]
        hint = Text("For the total, write SUM({reference}).", reference=reference.of(STAR for _ in kinds))
        if len(set(kinds)) < len(kinds):
            hint = Text("To add along a row, write SUM({reference}).", reference=reference.of([*kinds[:-1], STAR]))
        is_bound = all((kind, 0) in binding for kind in kinds)
        one = reference.of(kinds if is_bound else (self.kinds[kind][0] for kind in kinds))
        cause = Text(
            "'{reference}' has a value for each {kinds}.", reference=str(reference), kinds=all_of(dict.fromkeys(kinds))
        )
        return refusal(cell, cause, sentences(hint, Text("For one member's, write {member}.", member=one)))

    def _no_value(self, lacking: list[str], cell: Cell) -> ScenarioError:
        reference = reference_in(lacking[0])
        if reference.is_initial and reference._replace(is_initial=False).of(reference.subscripts) in self._defined:
            cause = Text("'{family}' is not a state, so it has no (0).", family=reference.family)
            return refusal(cell, cause, Text("Leave out the (0)."))
        whole = reference.of(self.families[reference.family])
        named = listed([quoted(name) for name in lacking], MOST_LISTED)
        cause = (
            Text("{name} has no value.", name=named)
            if len(lacking) == 1
            else Text("{names} have no value.", names=named)
        )
        hint = Text(
            "Add a row {member}, or a row {whole} for every member that has none.",
            member=quoted(lacking[0]),
            whole=quoted(whole),
        )
        return refusal(cell, cause, hint, incomplete=True)

    def _terms_in(self, node: Node, counted: dict[Node, int]) -> int:
        if not isinstance(node, Call):
            return 1
        if node not in counted:
            repeats = [self._count_of(arg) if node.function == OVER_GROUPS else 1 for arg in node.args]
            counted[node] = sum(n * self._terms_in(arg, counted) for n, arg in zip(repeats, node.args, strict=True))
        return counted[node]

    def _count_of(self, term: Node) -> int:
        return math.prod(len(self.kinds[kind]) for kind in self.summed_kinds(term))

    def _written(self, node: Node, binding: Binding, stars: _Stars, done: dict[Node, Node]) -> Node:
        if node in done:
            return done[node]
        written = node
        if isinstance(node, Name):
            written = self._name(node, binding, stars)
        elif terms := arguments(node, OVER_GROUPS):
            written = total(each for term in terms for each in self._terms_of(term, binding))
        elif matrix := arguments(node, eigenvalue.TYPED):
            [kind] = self.summed_kinds(matrix[0])
            rows = (self._terms_of(matrix[0], {**binding, (kind, 0): member}) for member in self.kinds[kind])
            written = Call(eigenvalue.WRITTEN_OUT, tuple(entry for row in rows for entry in row))
        elif isinstance(node, Call):
            args = tuple(self._written(arg, binding, stars, done) for arg in node.args)
            typed = node.typed and Call(node.typed.function, tuple(done.get(arg, arg) for arg in node.typed.args))
            written = Call(node.function, args, typed)
        done[node] = written
        return written

    def _terms_of(self, term: Node, binding: Binding) -> Iterable[Node]:
        kinds = self.summed_kinds(term)
        for members in product(*(self.kinds[kind] for kind in kinds)):
            yield self._written(term, binding, dict(zip(kinds, members, strict=True)), {})

    def _name(self, node: Name, binding: Binding, stars: _Stars) -> Name:
        reference = reference_in(node.name)
        if not reference.subscripts:
            return node
        members = []
        slots = slots_in(reference.subscripts, self.kinds)
        for subscript, slot, kind in zip(reference.subscripts, slots, self.families[reference.family], strict=True):
            if slot:
                members.append(binding.get(slot) or binding[kind, 0])  # Beside one age, [age, age] is the diagonal.
            else:
                members.append(stars[kind] if subscript == STAR else subscript)
        return Name(reference.of(members))
