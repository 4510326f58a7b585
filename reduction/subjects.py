"""What a rule set is about, as its patterns show. That decides which step it joins."""

from smallq.rewrite.language.rule import Rule, RuleSet


def is_tensor_set(rule_set: RuleSet) -> bool:
    return all(item.is_mixed for rule in rule_set for item in rule.factors)


def is_vacuum_set(rule_set: RuleSet) -> bool:
    return rule_set.heads <= {"den", "dimension"} and all(map(_is_bubble, rule_set))


def _is_bubble(rule: Rule) -> bool:
    """Its lines each have a momentum of their own, and are as many as the k_i.k_j of some loops."""
    lines = [item.labels[0] for item in rule.factors if item.head == "den"]
    return len(set(lines)) == len(lines) in (1, 3)
