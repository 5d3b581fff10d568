"""What a printed likelihood fit says besides its estimates."""

from typing import Any

from evmodels.likelihoods.problem import Problem


def statements(problem: Problem) -> list[str]:
    """The fixed parameters, the threshold and its rate, and the notes, one to a line."""
    facts, lines = problem.description.facts, []
    fixed = {name: form for name, form in problem.forms.items() if name not in problem.free}
    if problem.family == "gp":
        fixed.pop("mu", None)  # excesses start at zero, which is no choice of the user's
    if fixed:
        lines.append("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fixed.items()))
    if "threshold" in facts:
        lines += _exceedances(facts)
    return lines + [f"Note: {note}" for note in facts.get("notes", ())]


def _exceedances(facts: dict[str, Any]) -> list[str]:
    threshold, count, total = facts["threshold"], facts["n_exceedances"], facts["n_observations"]
    level = threshold if isinstance(threshold, str) else f"{threshold:.10g}"
    rate = f"Rate: {count / total:.4g} per value"
    if years := facts.get("years"):
        rate += f", {count / years:.4g} per year over {years:.4g} years"
    return [f"Threshold: {level}, with {count} exceedances among {total} values", rate]
