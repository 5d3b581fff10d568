"""The climate stations of Environment and Climate Change Canada."""

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Table


class ECCC(Agency):
    """A column of flags follows each quantity. Newer files have no legend."""

    name = "ECCC"
    bookkeeping = r"(?i)^(longitude|latitude|climate.id|x$|y$)"
    bad_flags = {
        "A": "accumulated",
        "F": "accumulated and estimated",
        "C": "amount uncertain",
        "L": "may not have occurred",
        **dict.fromkeys("MNY", "missing"),
    }

    def recognises(self, table: Table) -> bool:
        """By its flags, beside the name of its time or its station."""
        names = [str(name).lower() for name in table.cells.columns]
        is_own = any(name.startswith(("date/time", "climate id", "climate_id")) for name in names)
        quantities = ("total rain", "total precip", "total snow", "max temp", "wind spd", "precip. amount", "dew point")
        flags = [name.replace("_", " ") for name in names if name.endswith("flag")]
        return is_own and any(name.startswith(quantities) for name in flags)
