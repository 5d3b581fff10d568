"""What users have saved, and the signatures that they have called, must keep working.

``PYTHONPATH=tests python tests/contracts/test_compatibility.py`` adds a saved result for any new model and rewrites the
signatures. It never replaces a saved result.
"""

import inspect
import json
from dataclasses import is_dataclass
from pathlib import Path

import pytest
import xarray as xr

import evmodels as ev

from catalogue import FACTORIES, WEIGHED, answer
from support import fit, quietly

FIXTURES = Path(__file__).parent.parent / "fixtures"


def signatures():
    def plain(function):
        parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
        return str(inspect.Signature(parameters))

    found = {}
    for prefix, module in {"": ev, **{f"{name}.": getattr(ev, name) for name in ev._MODULES}}.items():
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isfunction(member) or name in ("Historic", *ev.priors.__all__):
                found[prefix + name] = plain(member)
            elif inspect.isclass(member):
                bases = [base for base in member.__mro__ if base is member or is_dataclass(base)]
                own = {
                    key: getattr(member, key)
                    for base in bases
                    for key in vars(base)
                    if not key.startswith("_") and key not in ("rv_op", "rv_type")
                }
                fields = [field for base in bases for field in inspect.get_annotations(base)]
                found[prefix + name] = sorted({*own, *fields})
                found |= {
                    f"{prefix}{name}.{key}": plain(value) for key, value in own.items() if inspect.isfunction(value)
                }
    from typer.main import get_command

    from evmodels.cli import app

    for name, command in get_command(app).commands.items():
        found[f"evmodels {name}"] = [
            word for option in command.params for word in (*option.opts, *option.secondary_opts)
        ]
    return found


def test_the_public_signatures_have_not_changed_unseen():
    assert signatures() == json.loads((FIXTURES / "signatures.json").read_text())


@pytest.mark.parametrize("name", [*FACTORIES, *WEIGHED])
def test_saved_results_of_either_stack_give_their_answers(name):
    paths = sorted(FIXTURES.glob(f"{name}.*.nc"))
    assert paths
    for path in paths:
        expected = json.loads((FIXTURES / "answers.json").read_text())[path.name]
        assert quietly(answer, name, ev.load(path)) == pytest.approx(expected, rel=1e-7)


def test_variables_are_selected_by_the_same_name_on_either_stack():
    idata = ev.load(FIXTURES / "heffernan_tawn.v1.arviz0.nc")
    assert idata.posterior["alpha"].sel(variable="SO2").dims == ("chain", "draw")
    with xr.open_datatree(ev.save(idata, "again.nc")) as saved:
        assert saved["posterior/alpha"].dims == ("chain", "draw", "variable")


if __name__ == "__main__":
    import sys

    from evmodels._compat import az
    from evmodels.results.description import saved_form_of

    FIXTURES.mkdir(exist_ok=True)
    (FIXTURES / "signatures.json").write_text(json.dumps(signatures(), indent=1) + "\n")
    listed = FIXTURES / "answers.json"
    answers, size = json.loads(listed.read_text()) if listed.exists() else {}, {"draws": 10, "chains": 2}
    for name in sys.argv[1:] or [*FACTORIES, *WEIGHED]:
        if not list(FIXTURES.glob(f"{name}.v*.nc")):
            idata = (
                quietly(WEIGHED[name], random_seed=1, **size | {"draws": 40})
                if name in WEIGHED
                else fit(FACTORIES[name](), **size)
            )
            path = ev.save(idata, FIXTURES / f"{name}.v{saved_form_of(idata).version}.arviz{az.__version__[0]}.nc")
            answers[path.name] = quietly(answer, name, idata)
    listed.write_text(json.dumps(answers, indent=1) + "\n")
