"""What a printed likelihood fit says besides its estimates."""

from evmodels.likelihoods.fit_data import FitData
from evmodels.results.record import FitRecord


def statements(fit_data: FitData) -> list[str]:
    """The fixed parameters, the threshold and its rate, and the notes, one to a line."""
    record = fit_data.fit_record
    lines = []
    fixed = {name: form for name, form in fit_data.forms.items() if name not in fit_data.free}
    if fixed:
        lines.append("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fixed.items()))
    if record.n_exceedances is not None:
        lines += _exceedances(record, record.n_exceedances)
    return lines + [f"Note: {note}" for note in record.notes]


def _exceedances(record: FitRecord, count: int) -> list[str]:
    total = record.n_observations
    level = "varying" if record.level is None else f"{record.level:.10g}"
    rate = f"Rate: {count / total:.4g} per value"
    if years := record.years:
        rate += f", {count / years:.4g} per year over {years:.4g} years"
    return [f"Threshold: {level}, with {count} exceedances among {total} values", rate]
