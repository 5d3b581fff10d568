"""One file for each source of data. To add one, subclass `Agency` and list it here."""

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.bodc import BODC
from evmodels.records.reading.agencies.dwd import DWD
from evmodels.records.reading.agencies.ecad import ECAD
from evmodels.records.reading.agencies.eccc import ECCC
from evmodels.records.reading.agencies.ehyd import EHYD
from evmodels.records.reading.agencies.emdat import EMDAT
from evmodels.records.reading.agencies.gesla import GESLA
from evmodels.records.reading.agencies.ghcn import GHCNDaily, GHCNRows, NCEIDaily
from evmodels.records.reading.agencies.hubeau import HubEau
from evmodels.records.reading.agencies.hydat import HYDAT
from evmodels.records.reading.agencies.imgw import IMGW
from evmodels.records.reading.agencies.isd import ISD
from evmodels.records.reading.agencies.knmi import KNMI
from evmodels.records.reading.agencies.mlit import MLIT
from evmodels.records.reading.agencies.ndbc import NDBC
from evmodels.records.reading.agencies.nrfa import NRFA
from evmodels.records.reading.agencies.nve import NVE
from evmodels.records.reading.agencies.rijkswaterstaat import Rijkswaterstaat
from evmodels.records.reading.agencies.usgs_peaks import USGSPeaks
from evmodels.records.reading.agencies.usgs_series import USGSSeries
from evmodels.records.reading.agencies.usgs_water_data import USGSWaterData
from evmodels.records.reading.agencies.watstore import WATSTORE
from evmodels.records.reading.agencies.winfap import WINFAP
from evmodels.records.reading.agencies.yahoo import Yahoo
from evmodels.records.reading.table import Table

AGENCIES: tuple[Agency, ...] = (
    DWD(),
    ECAD(),
    KNMI(),
    NDBC(),
    USGSPeaks(),
    BODC(),
    ECCC(),
    GESLA(),
    GHCNDaily(),
    GHCNRows(),
    HYDAT(),
    ISD(),
    MLIT(),
    NCEIDaily(),
    USGSSeries(),
    WATSTORE(),
    WINFAP(),
    EHYD(),
    EMDAT(),
    HubEau(),
    IMGW(),
    NRFA(),
    NVE(),
    Rijkswaterstaat(),
    USGSWaterData(),
    Yahoo(),
)


def agency_of(table: Table) -> Agency:
    """The agency that recognises an ordinary table, or else the base class."""
    return next((agency for agency in AGENCIES if agency.recognises(table)), Agency())
