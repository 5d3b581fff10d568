"""One file for each source of data. To add one, subclass `Agency` and list it here."""

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.dwd import DWD
from evmodels.records.reading.agencies.ecad import ECAD
from evmodels.records.reading.agencies.knmi import KNMI
from evmodels.records.reading.agencies.ndbc import NDBC
from evmodels.records.reading.agencies.usgs_peaks import USGSPeaks

AGENCIES: tuple[Agency, ...] = (DWD(), ECAD(), KNMI(), NDBC(), USGSPeaks())
