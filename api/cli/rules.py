"""The commands rules, derive and verify."""

import json
import re
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

import click

from smallq.cli.common import assigned, format_option, rules_option, set_option
from smallq.cli.terminal import note, show
from smallq.runtime.errors import InputError
from smallq.runtime.files import require_writable
from smallq.writing.terminal import table

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import Rule, RuleSet


def _entry(rule_set: "RuleSet", rule: "Rule") -> dict[str, str]:
    shown = {"text": str(rule), "latex": rule.latex(), "source": rule.source}
    return {"rule_set": rule_set.name, "name": rule.name, **shown}


def _shown(rules: Sequence["Rule"], style: str) -> str:
    return "\n\n".join(f"\\[\n{r.latex()}\n\\]" if style == "latex" else str(r) for r in rules)


def _named(name: str, users_sets: Sequence["RuleSet"]) -> "RuleSet | None":
    """Return the rule set with this name.

    Derived ones are made on demand, as wick-4x4 or projection-2-2-4.
    """
    from smallq import rules as shipped

    numbers = [int(digits) for digits in re.findall("[0-9]+", name)]
    if matching := [rule_set for rule_set in users_sets if rule_set.name == name]:
        return matching[-1]
    found: RuleSet | None = None
    if name in shipped.FIXED:
        found = getattr(shipped, name)
    elif re.fullmatch("wick-[1-9]x[1-9]|polarised-([3-9]x2|2x[3-9])", name):
        found = getattr(shipped, name.split("-")[0])(*numbers)
    elif re.fullmatch("projection(-[1-9][0-9]?){1,9}", name) and sum(numbers) % 2 == 0:
        found = shipped.projection(tuple(numbers))
    return found


@click.command()
@click.argument("name", required=False)
@rules_option
@format_option("text", "latex", "json")
def rules(name: str | None, rules: Sequence[str], style: str) -> None:
    """List the rule sets, or show the rule set or the rule NAME."""
    from smallq.operations.checking import all_rule_sets
    from smallq.reading.rule_files import rule_sets
    from smallq.reading.text import suggestion

    known = list({s.name: s for s in [*all_rule_sets(), *rule_sets(rules)]}.values())
    if name is None and style == "text":
        show(
            table(
                [
                    [s.name, f"{len(s.rules)} rules" if s.rules[1:] else "1 rule", s.description]
                    for s in known
                ]
            )
        )
        return
    chosen = [
        (s, rule) for s in known for rule in s if name in (None, rule.name, f"{s.name}/{rule.name}")
    ]
    if name and (whole := _named(name, known)):
        chosen = [(whole, rule) for rule in whole]
    if not chosen:
        names = {s.name for s in known} | {rule.name for s in known for rule in s}
        raise InputError(f"there is no rule or rule set {name!r}{suggestion(name or '', names)}")
    if style == "json":
        show(json.dumps({"rules": [_entry(*pair) for pair in chosen]}, indent=1))
    else:
        show(_shown([rule for _, rule in chosen], style))


@click.command()
@click.argument("names", metavar="[RULES]...", nargs=-1)
@rules_option
@click.option("--cases", type=int, default=40, help="How many random cases each check draws.")
@click.option("--seed", type=int, default=0, help="Selects the random cases.")
@format_option("text", "json")
def verify(names: Sequence[str], rules: Sequence[str], cases: int, seed: int, style: str) -> None:
    """Check rule sets: soundness, termination, coverage and agreement.

    RULES are rule files, names of rule sets, or saved reductions. The name `equations` stands for
    the identities that differential equations are derived from. By default all rule sets and those
    are checked.
    """
    from smallq.operations import checking
    from smallq.operations.checking import all_known, run_checks
    from smallq.reading.rule_files import RuleSource, installed, loaded
    from smallq.reading.text import is_saved_result
    from smallq.verification.equations.properties import EQUATIONS, sample_checks

    rule_sets, sources, reductions = loaded(rules), list[RuleSource](), list[str]()
    has_equations = not names and not rules
    for name in names:
        if found := _named(name, [*installed().rule_sets, *rule_sets.rule_sets]):
            sources.append(found)
        elif name == EQUATIONS:
            has_equations = True
        elif is_saved_result(name):
            reductions.append(name)
        else:
            sources.append(name)
    chosen = loaded(sources) if names else rule_sets if rules else all_known()
    checks = []
    for check in chain(
        run_checks(chosen, cases, seed),
        sample_checks(seed) if has_equations else (),
        (check for path in reductions for check in checking.verify(path, seed=seed).checks),
    ):
        checks.append(check)
        if style == "text":
            show(str(check))
    failed = sum(not check.passed for check in checks)
    summary = {"passed": not failed, "checks": [check._asdict() for check in checks]}
    show(
        json.dumps(summary, indent=1)
        if style == "json"
        else f"{len(checks) - failed} checks passed, {failed} failed"
    )
    click.get_current_context().exit(int(failed > 0))


@click.command()
@click.argument("file")
@set_option
@click.option("--legs", is_flag=True, help="Keep the external momenta in the lines.")
@click.option("--show", "shows_rules", is_flag=True, help="Print the rules too.")
@click.option("--budget", type=click.IntRange(0), help="Stop after writing this many identities.")
@click.option(
    "-o",
    "--output",
    metavar="RULES.py",
    help="Write the rules as a rule file, or for FORM as RULES.frm.",
)
@format_option("text", "latex", "json")
def derive(
    file: str,
    settings: Sequence[str],
    legs: bool,
    shows_rules: bool,
    budget: int | None,
    output: str | None,
    style: str,
) -> None:
    """Find the rules and the masters for the bubbles of a diagram, or for its family."""
    from smallq.operations import derivation
    from smallq.reading.diagram import load
    from smallq.reports.derivation import derivation_text
    from smallq.writing.seals import RULE_FILE

    if output:
        require_writable(output, RULE_FILE, inputs=[file])
    found = derivation.derive(load(file, assigned(settings)), legs=legs, budget=budget)
    if output:
        found.save(output)
        note(f"wrote {output}")
    masters = [{"indices": indices, "name": name} for indices, name in found.masters.items()]
    if style == "json":
        family = {
            "lines": found.lines,
            "scales": found.scales,
            "symmetries": found.symmetries,
            "scaleless": found.scaleless,
            "unproved": found.unproved,
        }
        entries = [_entry(found.rules, rule) for rule in found.rules]
        show(json.dumps({**family, "masters": masters, "rules": entries}, indent=1))
    elif style == "latex":
        show(_shown(found.rules.rules, style))
    else:
        show("\n\n".join([derivation_text(found), *map(str, found.rules if shows_rules else ())]))


COMMANDS = (rules, derive, verify)
