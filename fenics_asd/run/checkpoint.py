"""Checkpoints: NumPy archives of plain arrays and JSON. Every stored key is spelt out here."""

import json
import logging
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.common.files import replacing, sync
from fenics_asd.errors import InputError
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.limits import MAX_TRIANGLES
from fenics_asd.geometry.planes import NO_PLANES, Planes, Side
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.texture import Texture
from fenics_asd.remeshing.events import Event, EventKind
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.survey import Alarms
from fenics_asd.run.frames import Frame, FrameSchedule
from fenics_asd.run.record import InputRecord, Probe, RunRecord
from fenics_asd.run.summary import FORMAT_VERSION, require_known_format
from fenics_asd.timestepping.controller import ControllerState
from fenics_asd.timestepping.settings import Settings
from fenics_asd.timestepping.snapshot import Ending, RunState, Snapshot

LATEST = "checkpoint.npz"
SPARE = "checkpoint.previous.npz"

_log = logging.getLogger(__name__)

type Stored = dict[str, Any]


def _keys(alike: str, **renamed: str) -> dict[str, str]:
    """Stored key → attribute. If an attribute is renamed, its key stays."""
    return {key: key for key in alike.split()} | renamed


_SETTINGS = _keys(
    "dt tolerance stabilizer remesh stop_at_topology_change order contact max_triangles"
)
_SIZING = _keys("nominal narrowest bulk voxel")
_WATCH = _keys("sine shortest longest area close narrowest reach", roomy="star_shaped")
_PACE = _keys("natural_time proposal calm_steps field_peaks")
_LEDGER = _keys(
    "first_volume expected_volume body_volumes step time dt iterations travel guiding_dt fallbacks"
    " stretches",
    speck_volume="min_volume",
)
_EVENT = _keys("kind energy_change detail place")
_RUN = _keys("until times rows elapsed commands", flow="recipe")
_NAMES = _keys("flow energy triangles input_repairs")
_INPUT = _keys("name sha256 mesh_size scale")
_PROBE = _keys("centre size time fingerprint")
_FRAMES = _keys("budget times last_step travel_frames last_travel")
_EVENTS = ("events", "pending_events")


def encode(snapshot: Snapshot, record: RunRecord) -> tuple[Stored, Stored]:
    """The arrays and the facts."""
    surface, run = snapshot.surface, snapshot.run
    arrays = {"points": surface.points, "triangles": surface.triangles, "values": snapshot.values}
    if isinstance(surface, Polycrystal):
        arrays["regions"] = surface.regions
        if surface.texture:
            arrays |= {"grains": surface.texture.grains, "angles": surface.texture.angles}
    arrays |= snapshot.bulk.arrays() if snapshot.bulk else {}
    return arrays | {"room": snapshot.alarms.gaps}, {
        "settings": _stored(snapshot.settings, _SETTINGS),
        "sizing": _stored(snapshot.sizing, _SIZING),
        "ledger": {
            **_stored(run, _LEDGER),
            **{key: [_stored(each, _EVENT) for each in getattr(run, key)] for key in _EVENTS},
            "pace": _stored(run.controller, _PACE),
            "ending": run.ending,
            "translations": list(run.translations.items()),
        },
        "watch": _stored(snapshot.alarms, _WATCH),
        "room_used": run.gap_used,
        "fields": snapshot.fields,
        "planes": {"sides": surface.planes.sides, "bounds": surface.planes.bounds},
        "energy": snapshot.energy,
        "run": {
            **_stored(record, _RUN),
            "settings": _stored(record, _NAMES),
            "input": _stored(record.input, _INPUT),
            "units": record.units,
            "probe": record.probe and _stored(record.probe, _PROBE),
            "frames": _stored(record.frames, _FRAMES),
        },
    }


def decode(arrays: Stored, facts: Stored) -> tuple[Snapshot, RunRecord]:
    if facts["format_version"] == 1:
        _migrate_from_1(facts)
    if facts["format_version"] <= 2:
        _migrate_from_2(facts)
    ledger, run = facts["ledger"], facts["run"]
    state = RunState(
        **_loaded(ledger, _LEDGER) | {key: list(map(_event, ledger[key])) for key in _EVENTS},
        translations=dict(ledger["translations"]),
        gap_used=facts["room_used"],
        controller=ControllerState(**_loaded(ledger["pace"], _PACE)),
        ending=ledger["ending"] and (Ending(ledger["ending"][0]), ledger["ending"][1]),
    )
    box = facts.get("planes")
    planes = Planes(tuple(map(Side, box["sides"])), tuple(box["bounds"])) if box else NO_PLANES
    texture = Texture(arrays["grains"], arrays["angles"]) if "angles" in arrays else None
    frame = Frame(arrays["points"], arrays["triangles"], {}, planes, arrays.get("regions"), texture)
    snapshot = Snapshot(
        surface=frame.surface(),
        values=arrays["values"],
        settings=Settings(**_loaded(facts["settings"], _SETTINGS)),
        sizing=Sizing(**_loaded(facts["sizing"], _SIZING)),
        alarms=Alarms(**_loaded(facts["watch"], _WATCH), gaps=arrays["room"]),
        run=state,
        fields=tuple(facts["fields"]),
        energy=facts["energy"],
        bulk=BulkField.from_arrays(arrays),
    )
    return snapshot, RunRecord(
        **_loaded(run, _RUN) | _loaded(run["settings"], _NAMES),
        input=InputRecord(**_loaded(run["input"], _INPUT)),
        units=run.get("units", {}),
        probe=run["probe"] and Probe(**_loaded(run["probe"], _PROBE)),
        frames=FrameSchedule(**_loaded(run["frames"], _FRAMES)),
    )


def _migrate_from_1(facts: Stored) -> None:
    """Format 1 has first-order steps, events as the history's text, and no record of its input."""
    ledger = facts["ledger"]
    facts["settings"] |= {"order": 1, "contact": None, "max_triangles": MAX_TRIANGLES}
    facts["sizing"]["bulk"] = 0.0
    facts["watch"] |= {"area": 0.0, "narrowest": facts["sizing"]["narrowest"]}
    facts["run"] |= {"commands": [], "probe": None, "input": dict.fromkeys(_INPUT)}
    ledger |= {"guiding_dt": 0.0, "fallbacks": 0}
    natural_time = ledger["pace"]["natural_time"] or 0.0
    ledger["pace"] |= {"natural_time": natural_time, "field_peaks": []}
    pattern = r"(.+?): (.*?)(?: \(([^()]+,[^()]+)\))? \(relative energy change (\S+)\)"
    for key in _EVENTS:
        ledger[key] = [
            {"kind": kind, "energy_change": change, "detail": detail, "place": at and at.split(",")}
            for text in ledger[key]
            for kind, detail, at, change in re.findall(pattern, text)
        ]


def _migrate_from_2(facts: Stored) -> None:
    """Format 2 knows nothing of voxels or grains, and its gaps are all finite."""
    facts["sizing"]["voxel"] = 0.0
    facts["watch"]["reach"] = math.inf
    facts["ledger"] |= {"stretches": [1.0] * 3, "translations": []}


def _stored(source: object, keys: dict[str, str]) -> Stored:
    return {key: getattr(source, attribute) for key, attribute in keys.items()}


def _loaded(stored: Stored, keys: dict[str, str]) -> Stored:
    return {attribute: stored[key] for key, attribute in keys.items()}


def _event(stored: Stored) -> Event:
    place = tuple(map(float, stored["place"])) if stored["place"] else None
    return Event(EventKind(stored["kind"]), float(stored["energy_change"]), stored["detail"], place)


def write_checkpoint(folder: Path, snapshot: Snapshot, record: RunRecord) -> None:
    arrays, facts = encode(snapshot, record)
    text = json.dumps({"format_version": FORMAT_VERSION, **facts})
    arrays["facts"] = np.frombuffer(text.encode(), dtype=np.uint8)
    with replacing(folder / LATEST) as scratch:
        with scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        sync(scratch)
        with suppress(FileNotFoundError):
            (folder / LATEST).replace(folder / SPARE)


def read_checkpoint(folder: Path) -> tuple[Snapshot, RunRecord, bool]:
    """The newest checkpoint that is whole, and whether a newer one is damaged."""
    damaged = []
    for path in (folder / LATEST, folder / SPARE):
        if not path.exists():
            continue
        try:
            snapshot, record = _read(path)
        except InputError:
            raise
        except Exception:  # the archive reader has a different error for each kind of damage
            damaged.append(path.name)
            continue
        if damaged:
            _log.warning("%s is damaged: going on from %s instead.", folder / LATEST, path.name)
        return snapshot, record, bool(damaged)
    if damaged:
        raise InputError(
            f"The checkpoint in {folder} is damaged ({' and '.join(damaged)}). The results there "
            "are untouched: restore the checkpoint from a copy, or start a new run from the last "
            f"surface in {folder / 'frames'}."
        )
    raise InputError(
        f"There is no checkpoint in {folder}. Name the output folder of a run, or, if the run "
        "ended before it wrote anything, start it again."
    )


def _read(path: Path) -> tuple[Snapshot, RunRecord]:
    with np.load(path, allow_pickle=False) as archive:
        arrays = dict(archive)  # reading checks each member's CRC
    facts = json.loads(arrays.pop("facts").tobytes())
    require_known_format(facts["format_version"], path)
    return decode(arrays, facts)
