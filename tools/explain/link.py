"""One beam's link at one sample: its budget term by term, and the path of its traffic."""

from collections import defaultdict

import numpy as np

from ...models.radio.antennas import dish_gain_dbi
from ...models.radio.fleet_radio import Radio
from ...models.radio.hardware import FeederLink, LinkRules, Payload, UserLink
from ...models.radio.link_budget import noise_dbw_hz, path_loss_db, user_cnr_db
from ...models.radio.scan_loss import scan_losses_db
from ...models.radio.spectrum import Channels
from ...models.support.arrays import NONE, from_db, to_db
from .record import Row, RunRecord, counted, percent, rate


def sample_of(run: RunRecord, step: int, beam: int) -> Row:
    return {name: each[step, beam].item() for name, each in run.file["beams"].items() if each.ndim == 2}


def budget(run: RunRecord, link: Row) -> str:
    """The terms are worked out again from the stored scenario, and the results are the file's."""
    radio, satellite = _radio(run), np.array([link["satellite"]])
    terminal, rules, range_km = radio.user_link, radio.rules, np.array([link["range_km"]])
    held = Channels(*(np.array([link[name]]) for name in Channels._fields))
    frequency_ghz = radio.spectrum.frequency_ghz[:1] if rules.supply_limited else radio.spectrum.centre_ghz(held)
    elevation_deg = np.array([link["elevation_deg"]])
    limit_db = user_cnr_db(radio, satellite, range_km, frequency_ghz, link["attenuation_db"], elevation_deg)[0]
    at_satellite_db, at_terminal_db = scan_losses_db(radio, satellite, range_km, elevation_deg)
    lines = [
        ("EIRP density, at its limit", radio.eirp_dbw_hz[satellite][0], "dBW/Hz"),
        ("scan loss at the satellite", -at_satellite_db[0], "dB"),
        ("losses at both ends", -radio.payload.loss_db - terminal.loss_db, "dB"),
        (
            f"free space, {range_km[0]:,.0f} km at {frequency_ghz[0]:.2f} GHz",
            -path_loss_db(range_km, frequency_ghz)[0],
            "dB",
        ),
        ("weather", -link["attenuation_db"], "dB"),
        ("terminal's gain", dish_gain_dbi(terminal.dish_m, frequency_ghz, terminal.efficiency)[0], "dBi"),
        ("scan loss at the terminal", -at_terminal_db[0], "dB"),
        ("less the noise density", -noise_dbw_hz(terminal, link["attenuation_db"]), "dBW/Hz"),
        ("C/N at full power", limit_db, "dB"),
        ("power saved", link["cnr_db"] - limit_db, "dB"),
        ("C/N", link["cnr_db"], "dB"),
        (
            "C/I, with the link's own distortion",
            -to_db(np.maximum(from_db(-link["cnir_db"]) - from_db(-link["cnr_db"]), 1e-9)),
            "dB",
        ),
        ("C/(N+I)", link["cnir_db"], "dB"),
    ]
    modcods, closes = run.file["modcods"], link["modcod"] != NONE
    modcod = link["modcod"] if closes else 0
    name, needed_db = modcods["name"].asstr()[modcod], modcods["esn0_db"][modcod] + rules.margin_db
    lines.append((f"needed for {name}{'' if closes else ', the most robust'}", needed_db, "dB"))
    table = [f"    {label:<44}{round(float(value), 1) + 0.0:>8.1f} {units}" for label, value, units in lines]
    if link["capacity_mbps"]:
        share = link.get("time_share", 1)
        turn = f" for {percent(share)} of the time" * (share < 1)
        width_mhz = link["bandwidth_mhz"] / share
        table.append(f"    {width_mhz:,.0f} MHz of {name}{turn} can carry {rate(link['capacity_mbps'])}.")
    return "\n".join(table)


def path(run: RunRecord, step: int, link: Row) -> str:
    """Back from the beam's satellite, along the link that brings each satellite the most."""
    feeds: defaultdict[int, list[tuple[float, str, int]]] = defaultdict(list)
    for row in run.rows("isl_flows", "step", step):
        feeds[row["to_satellite"]].append((row["flow_mbps"], "satellites", row["from_satellite"]))
    for row in run.rows("feeders", "step", step):
        feeds[row["satellite"]].append((row["flow_mbps"], "stations", row["station"]))
    group, index, names, split = "satellites", link["satellite"], [], False
    while group == "satellites":
        names.append(run.name(group, index))
        split |= sum(each[0] > 0 for each in feeds[index]) > 1
        _, group, index = max(feeds[index])
    way = f"from the station {run.name(group, index)} through {', then '.join(reversed(names))}"
    if "pop" in (stations := run.file["stations"]):
        fibre = f"{stations['fibre_ms'][index]:.1f} ms of fibre"
        way = f"from the point of presence {stations['pop'].asstr()[index]} over {fibre}, and {way}"
    if split:
        return f"Its traffic took several paths, with a mean latency of {link['latency_ms']:.1f} ms. One ran {way}."
    return (
        f"Its traffic came {way}: {counted(len(names) - 1, 'hop')} between satellites, and {link['latency_ms']:.1f} ms."
    )


def _radio(run: RunRecord) -> Radio:
    """A run that stores no scan exponent was made without scan loss."""
    return Radio(
        Payload(**{"scan_exponent": 0} | run.setting("constellation.payload")),
        UserLink(**run.setting("constellation.user_link")),
        FeederLink(**run.setting("constellation.feeder_link")),
        LinkRules(**run.setting("links")),
        run.file["satellites/altitude_km"][:],
    )
