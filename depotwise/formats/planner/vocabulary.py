"""The names that people give to columns, and the fields that these stand for."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from depotwise.formats.units import UNITS

LOAD = "load "
"""The customers' field for a further load is this, and then the load's name."""

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LONGEST_HEADER = 80


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """For each field its names, best first: those after a `|` serve only if none before it is there."""

    subject: str
    prefixes: str
    """Words that may stand before any name, as in `Customer latitude`."""
    names: Mapping[str, str]

    def meanings(self, header: str) -> dict[str, int]:
        """The fields that a header may stand for, each with its rank from 0."""
        for key in keys_of(header):
            for bare in (key, *(key.removeprefix(prefix) for prefix in self.prefixes.split())):
                if bare in self._ranks:
                    return self._ranks[bare]
        return {}

    def score(self, row: Sequence[str]) -> int:
        return len({field for cell in row if len(cell) <= _LONGEST_HEADER for field in self.meanings(cell)})

    @cached_property
    def _ranks(self) -> dict[str, dict[str, int]]:
        ranks: dict[str, dict[str, int]] = {}
        for field, tiers in self.names.items():
            for rank, tier in enumerate(tiers.split("|")):
                for name in tier.split():
                    ranks.setdefault(name, {})[field] = rank
        return ranks


def squashed(header: str) -> str:
    """Without case, accents, spaces and punctuation."""
    return "".join(words_of(header))


def unit_of(header: str) -> str:
    """The `min` of `Service (min)` or `service_min`, or nothing."""
    inside = _BRACKETS.search(header)
    words = words_of(inside[1]) if inside else words_of(header)[1:][-1:]
    return next((word for word in words if word in UNITS), "")


def load_of(header: str) -> str:
    """The NAME of `capacity_NAME`, or nothing."""
    words = words_of(header)
    return "_".join(words[1:]) if words[:1] == ["capacity"] else ""


@lru_cache(maxsize=4096)
def keys_of(header: str) -> tuple[str, ...]:
    """The header squashed: whole, without its brackets, and without its unit too."""
    words = words_of(_BRACKETS.sub(" ", header))
    bare = words[:-1] if words and words[-1] in UNITS else words
    return squashed(header), "".join(words), "".join(bare[:-1] if bare[-1:] == ["in"] else bare)


def words_of(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("#", " number "))
    return re.findall(r"[^\W_]+", unaccented(spaced))


def unaccented(text: str) -> str:
    """In lower case too."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


_PLACE = {
    "latitude": "latitude lat gpslat gpslatitude geolat breitengrad latitud latitudine breedtegraad | breite",
    "longitude": "longitude lon lng long gpslon gpslng gpslong gpslongitude geolon geolng langengrad "
    "laengengrad longitud longitudine lengtegraad | lange",
    "x": "x xcoord xcoordinate coordx xpos posx easting rechtswert",
    "y": "y ycoord ycoordinate coordy ypos posy northing hochwert",
    "opens": "opens opensat opentime openingtime openfrom windowstart windowopen windowopens windowfrom "
    "timewindowstart timewindowfrom twstart twopen twearly twfrom timefrom earliest earliesttime "
    "earliestarrival readytime | open opening ready start starttime from early von",
    "closes": "closes closesat closetime closingtime openuntil windowend windowclose windowcloses windowto "
    "timewindowend timewindowto twend twclose twlate twto timeto latest latesttime latestarrival duetime "
    "| close closing due duedate deadline end endtime to until late bis",
    "window": "window timewindow tw openinghours zeitfenster | hours slot timeslot",
    "kind": "| kind type role category nodetype locationtype",
}
CUSTOMERS = Vocabulary(
    "customers",
    "customer cust client delivery stop store shop order location node point kunden",
    {
        "id": "id customerid custid clientid | identifier code number no nr nummer ref reference "
        "| customer client kunde stop store shop node | name location label",
        **_PLACE,
        "demand": "demand demands bedarf demande demanda | quantity qty weight volume load amount size units "
        "pallets parcels packages boxes cases kg menge gewicht quantite poids cantidad peso",
        "service_time": "servicetime serviceduration stoptime dwelltime unloadtime unloadingtime servicezeit "
        "| service duration dwell unloading",
    },
)
SITES = Vocabulary(
    "depots",
    "depot site warehouse facility hub dc candidate location node",
    {
        "id": "id depotid siteid | identifier code number no nr nummer ref reference "
        "| depot site warehouse facility hub dc standort | name location label",
        **_PLACE,
        "opening_cost": "openingcost openingcosts opencost costtoopen fixedcost fixedcosts setupcost "
        "fixkosten | cost costs rent kosten cout coste",
        "capacity": "capacity cap maxcapacity kapazitat kapazitaet capacite capacidad | throughput",
        "vehicles": "vehicles vehiclecount numberofvehicles numvehicles nvehicles maxvehicles fleetsize "
        "fahrzeuge | fleet trucks vans",
        "already_open": "alreadyopen alreadyopened isopen existing isexisting | open opened status",
    },
)
CUSTOMER_RULES = Vocabulary(
    "customers",
    CUSTOMERS.prefixes,
    {
        "allowed_depots": "alloweddepots alloweddepot allowedsites allowedsite alloweddcs alloweddc "
        "allowedwarehouses permitteddepots permittedsites eligibledepots eligiblesites erlaubtedepots",
        "skip_cost": "skipcost skipcosts costtoskip skippenalty dropcost droppenalty unservedcost "
        "| prize penalty",
        "pickup": "pickup pickups pickupquantity pickupqty pickupload pickupamount pickupweight backhaul "
        "abholmenge | returns collection abholung",
        "skills": "skills skill requiredskills skillsrequired",
        "release": "release releasetime releasedat freigabezeit | goodsready freigabe",
    },
)
SITE_RULES = Vocabulary(
    "depots",
    SITES.prefixes,
    {
        "status": "status",
        "closing_cost": "closingcost closingcosts closurecost closurecosts costtoclose exitcost shutdowncost "
        "schliessungskosten",
        "handling_cost": "handlingcost handlingcosts handlingcostperunit handlingperunit unithandlingcost "
        "handlingrate umschlagkosten | handling variablecost",
        "inbound_cost": "inboundcost inboundcosts inboundcostperunit inboundperunit unitinboundcost "
        "inboundrate inboundfreight vorlaufkosten | inbound supplycost",
        "min_load": "minload minimumload leastload minthroughput minimumthroughput minvolume minimumvolume "
        "mindestmenge",
        "group": "group exclusivegroup gruppe",
        "radius": "radius maxradius maximumradius serviceradius deliveryradius | maxdistance maximumdistance",
    },
)
RULES = {CUSTOMERS: CUSTOMER_RULES, SITES: SITE_RULES}
"""The fields that count only when asked for, so that no table changes its meaning by its other columns."""
VEHICLES = Vocabulary(
    "vehicles",
    "vehicle truck van fleet",
    {
        "type": "type typename fahrzeugtyp typ | name vehicle truck model class fahrzeug",
        "capacity": "capacity cap maxcapacity kapazitat kapazitaet capacite capacidad "
        "| payload maxload nutzlast",
        "count": "count numberofvehicles numvehicles numavailable fleetsize anzahl "
        "| vehicles available quantity qty",
        "depot": "depot depotid homedepot site siteid | base warehouse hub dc standort",
        "fixed_cost": "fixedcost fixedcosts costperday dailycost fixkosten",
        "cost_per_km": "costperkm costkm kmcost costperkilometre costperkilometer kostenprokm",
        "cost_per_hour": "costperhour costperh costhour hourlycost hourlyrate kostenprostunde",
        "speed_factor": "speedfactor relativespeed",
        "max_distance": "maxdistance maximumdistance maxkm reichweite | range",
        "max_duration": "maxduration maximumduration shiftlength shiftduration",
        "max_stops": "maxstops maximumstops maxcustomers maxorders",
        "opens": "opens opensat shiftstart availablefrom earlieststart | start starttime from von",
        "closes": "closes closesat shiftend availableuntil latestreturn | end endtime to until bis",
        "window": "window timewindow | shift hours workinghours",
        "skills": "skills skill",
        "max_trips": "maxtrips maximumtrips tripsperday | trips",
        "reload_time": "reloadtime reloadingtime reloadduration | reload",
    },
)
ROUTES = Vocabulary(
    "routes",
    "current assigned",
    {
        "route": "route routeid routenumber routeno routename tour tourid trip tripid "
        "| vehicle vehicleid truck van | driver",
        "depot": "depot depotid site siteid | warehouse warehouseid hub facility dc",
        "customer": "customer customerid custid clientid customers | client stopid id code customercode "
        "customernumber customerno | stops name customername | stop",
        "stop": "sequence seq stopnumber stopno stopsequence stoporder visitorder | stop position order",
        "vehicle": "| vehicle vehicleid vehicleno vehiclenumber truck van",
        "vehicle_type": "| vehicletype trucktype fahrzeugtyp",
    },
)
PAIRS = Vocabulary(
    "pairs",
    "road travel driving drive",
    {
        "from": "from fromid origin originid source sourceid",
        "to": "to toid destination destinationid dest target targetid",
        "distance": "distance dist length km miles metres meters",
        "duration": "duration time minutes min seconds",
    },
)


def place_score(row: Sequence[str]) -> int:
    return max(CUSTOMERS.score(row), SITES.score(row))
