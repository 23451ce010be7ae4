"""PDUs that opendis writes, as fedmon and as tshark decode them; and geodetic positions beside PROJ's."""

import io
import json
import math
import random
import subprocess
from collections import defaultdict
from xml.etree import ElementTree

import pyproj
import pytest
from opendis import dis7
from opendis.DataOutputStream import DataOutputStream

PDUS = """EntityState EntityStateUpdate Fire Detonation Collision CreateEntity RemoveEntity StartResume StopFreeze
    Acknowledge ActionRequest ActionResponse SetData Data EventReport Comment"""
# These say how the rest is laid out, or have few meanings.
KEPT = {"protocolVersion", "pduType", "protocolFamily", "pduStatus", "length", "parameters", "_datums", "characterSet"}
SMALL = {"forceId", "entityKind", "domain", "deadReckoningAlgorithm", "reason", "frozenBehavior", "collisionType"}
SMALL |= {"detonationResult", "acknowledgeFlag", "responseFlag", "requestStatus", "actionID", "eventType"}


def fill(record, rng):
    for name, value in vars(record).items():
        if name in KEPT or name.startswith("pad") or isinstance(value, list):
            continue
        if name in ("entityAppearance", "capabilities"):
            setattr(record, name, rng.getrandbits(31) & ~(1 << 23))
        elif isinstance(value, float):
            setattr(record, name, rng.randint(-80_000, 80_000) / 8)
        elif isinstance(value, int):
            setattr(record, name, rng.randint(1, 3 if name in SMALL else 120))
        else:
            fill(value, rng)


def written(pdu, version):
    # opendis leaves the header to its caller.
    pdu.protocolVersion, pdu.pduStatus = version, 0
    pdu.pduType, pdu.protocolFamily = type(pdu).pduType, type(pdu).protocolFamily
    for _ in range(2):
        stream = io.BytesIO()
        pdu.serialize(DataOutputStream(stream))
        pdu.length = stream.tell()
    return stream.getvalue()


def write_capture(path, datagrams, *flags):
    dump = "".join(f"0 {datagram.hex(' ')}\n" for datagram in datagrams)
    subprocess.run(["text2pcap", "-q", *flags, "-u", "5000,3000", "-", path], input=dump, text=True, check=True)


def by_fedmon(fedmon, folder, capture):
    fedmon("convert", capture, "-o", "run.jsonl")
    records = map(json.loads, (folder / "run.jsonl").read_text().splitlines())
    return [(own["event"], own["data"]) for own in records if own.get("event") not in (None, "EntityGone")]


def by_tshark(capture):
    """For each PDU, each field's name with its occurrences."""
    pdml = subprocess.run(["tshark", "-n", "-r", capture, "-T", "pdml"], capture_output=True, check=True).stdout
    for proto in ElementTree.fromstring(pdml).iterfind(".//proto[@name='dis']"):
        fields = defaultdict(list)
        for field in proto.iter("field"):
            name = field.get("name").removeprefix("dis.")
            fields["category" if name.startswith("category") else name].append(field)
        yield fields


def numbers(fields, name):
    return [float(int(own.get("show"), 0) if "x" in own.get("show") else own.get("show")) for own in fields[name]]


def joined(fields, *names):
    return [":".join(f"{n:.0f}" for n in row) for row in zip(*(numbers(fields, name) for name in names), strict=False)]


def letters(text):
    return "".join(filter(str.isalnum, text)).lower()


def expected(event, fields):
    """What tshark says, by fedmon's names."""
    found = {}
    for own, candidates in NUMBERS.items():
        for theirs in candidates.split():
            if fields[theirs] and own not in found:
                found[own] = numbers(fields, theirs)[0]
    if event == "Detonation":
        found |= {f"offset.{axis}": numbers(fields, f"entity_location.{axis}")[0] for axis in "xyz"}
    ids = joined(fields, "entity_id_site", "entity_id_application", "entity_id_entity")
    found |= zip(IDS.get(event, ["from", "to"]), ids, strict=False)
    found |= zip(["id"], joined(fields, "site", "application", "event_number"), strict=False)
    kinds = joined(fields, "entityKind", "entityDomain", "country", "category", "subcategory", "specific", "extra")
    found |= zip(["type", "alternative_type"], kinds, strict=False)
    found |= zip(["real_time", "simulation_time"], numbers(fields, "clocktime"), strict=False)
    found |= {f"datum[{at}].id": number for at, number in enumerate(numbers(fields, "datum_id"))}
    for number in numbers(fields, "force_id"):
        found["force"] = FORCES[int(number)]
    for field in fields["entity_marking"]:
        found["marking"] = field.get("show").rstrip()
    return found


def names(fields):
    """The enumerators that tshark has names for."""
    for own, theirs in NAMES.items():
        for field in fields[theirs][:1]:
            name = letters(field.get("showname").partition(": ")[2].partition("(")[0])
            if name != "unknown":
                yield own, name


FORCES = ["Other", "Friendly", "Opposing", "Neutral"]
IDS = {
    "EntityState": ["id"],
    "Fire": ["shooter", "target", "munition"],
    "Detonation": ["shooter", "target", "munition"],
    "Collision": ["issuer", "other"],
}
NUMBERS = {
    "version": "proto_ver",
    "exercise": "exer_id",
    "appearance": "appearance",
    "capabilities": "capabilities",
    "mission": "fire.mission_index",
    "quantity": "quality",
    "rate": "rate",
    "range": "range",
    "mass": "collision.mass",
    "request": "request_id",
    "frozen_behavior": "frozen_behavior",
    **{angle: f"entity_orientation.{angle}" for angle in ["psi", "theta", "phi"]},
    **{axis: f"fire.location.{axis} detonation.location.{axis} entity_location.{axis}" for axis in "xyz"},
    **{f"velocity.{axis}": f"linear_velocity.{axis} entity_linear_velocity.{axis}" for axis in "xyz"},
    **{f"acceleration.{axis}": f"entity_linear_acceleration.{axis}" for axis in "xyz"},
    **{f"angular_velocity.{axis}": f"entity_angular_velocity.{axis}" for axis in "xyz"},
    **{f"offset.{axis}": f"collision.location.{axis}" for axis in "xyz"},
}
NAMES = {
    "result": "detonation.result",
    "collision_type": "collision.type",
    "reason": "reason",
    "acknowledges": "acknowledge_flag",
    "response": "response_flag",
    "status": "request_status",
    "action": "action_id",
    "damage": "appearance.landform.damage",
}


def assert_agreement(fedmon, folder, capture):
    """Gives the number of fields that were compared."""
    compared = 0
    for (event, data), fields in zip(by_fedmon(fedmon, folder, capture), by_tshark(folder / capture), strict=True):
        assert letters(event) in letters(fields["pdu_type"][0].get("showname"))
        assert data["timestamp"] == pytest.approx(numbers(fields, "timestamp")[0], abs=1e-5)
        for name, value in expected(event, fields).items():
            # tshark prints six digits of a float.
            is_exact = isinstance(data[name], str | int)
            assert data[name] == (value if is_exact else pytest.approx(value, rel=1e-5)), (event, name)
            compared += 1
        for name, text in names(fields):
            assert letters(data[name]) == text, (event, name)
    return compared


@pytest.mark.parametrize("version", [6, 7])
@pytest.mark.parametrize(
    "flags", [["-F", "pcap"], ["-F", "pcapng"], ["-F", "nsecpcap", "-6", "::1,::1"], ["-l", "101"]]
)
def test_fields_agree_with_tshark(fedmon, tmp_path, version, flags):
    rng, datagrams = random.Random(version), []
    for name in PDUS.split() * 10:
        pdu = getattr(dis7, f"{name}Pdu")()
        fill(pdu, rng)
        if name == "EntityState":
            pdu.marking.characterSet, pdu.marking.characters = 1, list(b"T-72 (2)\0\0\0")
        if hasattr(pdu, "_datums"):
            pdu._datums.variableDatumRecords.append(dis7.VariableDatum(rng.randrange(99_999), 40, list(b"hello")))
        datagrams.append(written(pdu, version))
    write_capture(tmp_path / "run", datagrams, *flags)
    assert assert_agreement(fedmon, tmp_path, "run") > 5 * len(datagrams)


def test_positions_are_within_a_millimetre_of_proj(fedmon, tmp_path):
    rng, to_geocentric = random.Random(84), pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")
    heights = [-11_000, 0, 50, 12_000, 400e3, 36e6]
    places = [(rng.uniform(-90, 90), rng.uniform(-180, 180), height) for height in heights * 100]
    places += [(90, 0, 0), (-90, 0, 100), (0, 180, 0)]
    datagrams = []
    for place in places:
        pdu = dis7.EntityStatePdu()
        pdu.entityAppearance = pdu.capabilities = 0
        pdu.entityLocation = dis7.Vector3Double(*to_geocentric.transform(*place))
        datagrams.append(written(pdu, 7))
    write_capture(tmp_path / "run", datagrams)
    for place, (_, data) in zip(places, by_fedmon(fedmon, tmp_path, "run"), strict=True):
        found = to_geocentric.transform(data["latitude"], data["longitude"], data["altitude"])
        assert math.dist(found, to_geocentric.transform(*place)) < 1e-3
