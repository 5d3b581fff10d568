"""Every public function's docstring is a whole entry of the reference."""

import inspect
import re

import pytest

import evmodels as ev
from evmodels.docstrings import SHARED, documented, parameter_entries

MODULES = {"ev": ev, **{name: getattr(ev, name) for name in ev._MODULES}}
FUNCTIONS = {
    f"{prefix}.{name}": getattr(module, name)
    for prefix, module in MODULES.items()
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}


def section(docstring, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\S[^\n]*\n-{{3,}}$|\Z)", docstring, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_entry_is_whole(name):
    function = FUNCTIONS[name]
    docstring = inspect.getdoc(function)
    described = {name for name, meaning in parameter_entries(docstring).items() if meaning}
    assert set(inspect.signature(function).parameters) <= described
    assert section(docstring, "Returns")
    assert f"{name.split('.')[1]}(" in section(docstring, "Examples")
    related = re.findall(r"^([\w.]+)", section(docstring, "See Also"), re.MULTILINE)
    assert related
    for other in related:
        assert any(hasattr(module, other.split(".")[-1]) for module in MODULES.values())


def test_shared_entries_fill_the_gaps_in_the_order_of_the_signature():
    @documented
    def level(idata, height, prob=0.9, minima=False):
        """Summary.

        Parameters
        ----------
        height : float
            Of the wall.
        minima : bool
            Its own words.

        Returns
        -------
        float
        """

    assert list(parameter_entries(level.__doc__).items()) == [
        ("idata", SHARED["idata"][1]),
        ("height", "Of the wall."),
        ("prob", SHARED["prob"][1]),
        ("minima", "Its own words."),
    ]
    assert section(level.__doc__, "Returns") == "float"
