"""Runs every rule, and holds each ruling against its evidence. A pass is earned here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import or_

# Importing the rules is what registers them.
from mpcc.criteria import (  # noqa: F401
    accuracy,
    actuators,
    booms,
    coverage,
    data,
    manoeuvres,
    margins,
    measured,
    passive,
    quantities,
    soft_holds,
    spin,
    transfer,
)
from mpcc.criteria.catalogue import RULES, Rule
from mpcc.criteria.gaps_in_templates import Subject
from mpcc.criteria.needs import shortfalls
from mpcc.criteria.registry import JUDGES, MUSTS, Evidence, Ruling, Scope, bears_any
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.model.findings import AS_GIVEN, Finding, Gap
from mpcc.model.policy import has_reached
from mpcc.model.spacecraft import Settings

_NO_VALUE = "The parts give no centre of mass or tensor. See that their masses sum to above zero."


def _deciding(by_scope: Sequence[Sequence[Shortfall]], bears: Callable[[Slack], bool]) -> list[Gap]:
    """The gaps that could each make it fail, or else all of them if they could together."""
    every = [each for found in by_scope for each in found if each.slack is None or each.slack]
    alone = [gap for gap, slack in every if slack is None or not bears(slack)]
    if alone or len(every) < 2:
        return alone
    together = (sum((each.slack or Slack() for each in found), Slack()) for found in by_scope)
    return [] if bears(reduce(or_, together)) else [each.gap for each in every]


def _sentences(gaps: Iterable[Gap]) -> str:
    found = {gap.text: gap.remedy for gap in gaps}
    remedies = "".join(f" {remedy}." for remedy in dict.fromkeys(found.values()))
    return f"This cannot be shown yet: {'; '.join(found)}.{remedies}"


def _from_template(
    evidence: Evidence, name: str, ruling: Ruling, needs: Sequence[str], scopes: Sequence[Scope]
) -> Gap | None:
    if ruling.status == "warn" and needs == AS_GIVEN and not ruling.mode:
        return None  # a remark on the data claims nothing
    configurations = [each.configuration for each in scopes if each.configuration]
    modes = [each.mode for each in scopes if each.mode]
    return evidence.from_template(Subject(name, needs, ruling.item, configurations, modes))


def _on_an_estimate(
    evidence: Evidence, rule: Rule, scope: Scope, found: Sequence[Shortfall]
) -> list[Shortfall]:
    """The envelope's slack is as large as the inertia, which only linear demands can allow for."""
    is_held = scope.mode is None or evidence.settings.modes[scope.mode].control == "three_axis"
    if (rule.bounds_envelope and is_held) or not evidence.rollup.is_estimate(scope.aboard):
        return list(found)
    return [Shortfall(each.gap) if each.slack and each.slack.rearranged else each for each in found]


def _may_not_fail(evidence: Evidence, ruling: Ruling, scopes: Sequence[Scope]) -> list[Gap]:
    """A failure on the envelope's estimate stands only if no arrangement could mend it."""
    return [
        gap
        for scope in scopes
        if evidence.rollup.is_estimate(scope.aboard)
        for gap, slack in shortfalls(evidence, "positions", scope)
        if not (slack and ruling.fails_despite and ruling.fails_despite(slack))
    ]


def _finding(evidence: Evidence, name: str, rule: Rule, ruling: Ruling) -> Finding:
    needs, scopes = rule.needs if ruling.needs is None else ruling.needs, ruling.scopes
    if scopes is None:
        scopes = (
            (evidence.scope(ruling.configuration, ruling.mode),) if ruling.configuration else ()
        )
    by_scope = []
    for scope in scopes:
        found = [each for need in needs for each in shortfalls(evidence, need, scope)]
        by_scope.append([*_on_an_estimate(evidence, rule, scope, found), *ruling.lacks])
    by_scope = by_scope or [list(ruling.lacks)]
    status, message = ruling.status, ruling.message
    if status == "fail" or rule.advises:  # what is left out cannot undo a failure
        missing = _deciding(by_scope, bears_any)
    else:
        missing = _deciding(by_scope, ruling.bears or (lambda _: False))
    if status == "open":  # what cannot be worked out at all waits first on what has no bound
        missing = _deciding(by_scope, bears_any) or missing
    is_placed = status == "fail" and "positions" in needs
    if is_placed and (undecided := _may_not_fail(evidence, ruling, scopes)):
        status, message = "open", f"It fails on the envelope's estimate. {message}"
        missing = [*undecided, *missing]
    if unconfirmed := _from_template(evidence, name, ruling, needs, scopes):
        missing.append(unconfirmed)
        message += f" But {unconfirmed.text}." * (status == "fail")
    if missing and status != "fail":
        status, message = "open", f"{message * (status == 'open')} {_sentences(missing)}".strip()
    gaps = dict.fromkeys(each.gap for found in by_scope for each in found)
    return Finding(
        rule=name,
        clause=rule.clause,
        **{key: value for key, value in vars(ruling).items() if key in Finding.model_fields}
        | {"status": status, "message": message or _NO_VALUE},
        rests_on=needs,
        as_given=ruling.status if status != ruling.status else None,
        assumed=tuple(gap for gap in gaps if gap not in missing),
        missing=tuple(dict.fromkeys(missing)),
    )


def _is_due(settings: Settings, rule: Rule) -> bool:
    return rule.due is not None and has_reached(
        settings.milestone, getattr(settings.policy, rule.due)
    )


def judge_all(evidence: Evidence) -> Iterator[Finding]:
    """In the catalogue's order."""
    for name, rule in RULES.items():
        musts = [MUSTS[rule.must]] if rule.must and _is_due(evidence.settings, rule) else []
        for judge in (*JUDGES[name], *musts):
            yield from (_finding(evidence, name, rule, ruling) for ruling in judge(evidence))


def not_applied(settings: Settings, findings: Iterable[Finding]) -> dict[str, str]:
    judged = {finding.rule for finding in findings}
    due = {name: getattr(settings.policy, rule.due) for name, rule in RULES.items() if rule.due}
    return {
        name: f"It applies {rule.applies.format(due=due.get(name))}."
        for name, rule in RULES.items()
        if name not in judged
    }
