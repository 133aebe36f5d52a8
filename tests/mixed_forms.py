"""Known places, series, element sets and grids, each written in a form drawn at random, without the readers' help.

Each function takes a `random.Random`, and gives a file's bytes and the values that it holds.
"""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import tifffile

from writers import esri

NAMES = ["Zürich", "Washington, D.C.", 'The "Rock"', "R&D <north>", "東京", "a;b", "NA", "007", "Long Beach", "Lat"]
START = datetime(2026, 3, 4, 12, tzinfo=UTC)
AXIS_HEADINGS = [
    *(("lat", "lon"), ("Latitude", "Longitude"), ("LAT", "LONG"), ("lat_deg", "lng_deg"), ("y", "x")),
    *(("Latitude (decimal degrees)", "Longitude (decimal degrees)"), ("Lat (deg N)", "Lon (deg E)")),
    *(("decimalLatitude", "decimalLongitude"), ("SITE_LAT", "SITE_LON"), ("Lat. [°]", "Long. [°]")),
]
PART_HEADINGS = [
    ("{long} Degrees", "{long} Minutes", "{long} Seconds", "{long} Direction"),
    ("{short}_d", "{short}_m", "{short}_s", "{short}_h"),
    ("{short}deg", "{short}min", "{short}sec", "{short}hem"),
    ("{long} (°)", "{long} (')", '{long} (")', "{long} ({letters[0]}/{letters[1]})"),
]


def packed(rng, data):
    def zipped(data):
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("README.txt", "About the data")
            archive.writestr("folder/data", data)
        return file.getvalue()

    return rng.choice([bytes] * 8 + [gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0), zipped])(
        data
    )


def encoded(rng, text):
    encoding = rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"])
    return packed(rng, text.replace("\n", rng.choice(["\n", "\r\n"])).encode(encoding))


def as_delimited(rng, records):
    delimiter, text = rng.choice(",,;\t| "), io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    text.write(
        rng.choice(["", "", "Our list\n\n", "# lat and lon, or time, as surveyed\n"]) + rng.choice(["", "", "# "])
    )
    writer.writerow(records[0])
    for record in records:
        commas = delimiter == ";" and rng.random() < 0.5
        writer.writerow(
            f"{each:.10f}".replace(".", ",") if commas and isinstance(each, float) else each for each in record.values()
        )
        text.write(rng.choice(["", "", "", "\n", "# checked\n"]))
    return encoded(rng, text.getvalue().replace('# "', '"# ', 1) + rng.choice(["", "", "\n* As of last year.\n"]))


def as_workbook(rng, records):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [*rng.choice([[], [["Our list"], []]]), list(records[0]), *(list(each.values()) for each in records)]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def as_parquet(_, records):
    columns = {key: [each[key] for each in records] for key in records[0]}
    columns = {key: each if len(set(map(type, each))) == 1 else [*map(str, each)] for key, each in columns.items()}
    pyarrow.parquet.write_table(pyarrow.table(columns), file := io.BytesIO())
    return file.getvalue()


def as_json(rng, records):
    keys = list(records[0])
    document = rng.choice(
        [
            records,
            {"about": {"year": 2026}, "items": records, "links": [{"to": "elsewhere"}]},
            {f"row{at}": each for at, each in enumerate(records)},
            [{"region": "one", "items": records[:1]}, {"region": "other", "items": records[1:]}],
            [{"attributes": each} for each in records],
            {key: [each[key] for each in records] for key in keys},
            {key: {at: each[key] for at, each in enumerate(records)} for key in keys},
            {"columns": keys, "data": [list(each.values()) for each in records]},
            None,
        ]
    )
    lines = "\n".join(json.dumps(each, default=str) for each in records)
    return encoded(rng, json.dumps(document, default=str, indent=rng.choice([None, 1])) if document else lines)


def as_xml(rng, records):
    def element(at, record):
        fields = {
            "".join(filter(str.isalnum, key.title().replace("'", "Min").replace('"', "Sec").replace("°", "Deg"))): str(
                value
            )
            for key, value in record.items()
        }
        tag = f"Row{at}" if numbered else "row"
        if as_attributes:
            return f"<{tag} {' '.join(f'{key}={quoteattr(value)}' for key, value in fields.items())}/>"
        return f"<{tag}>{''.join(f'<{key}>{escape(value)}</{key}>' for key, value in fields.items())}</{tag}>"

    numbered, as_attributes = rng.random() < 0.5, rng.random() < 0.5
    return encoded(rng, f"<rows>{''.join(element(*each) for each in enumerate(records))}</rows>")


def as_table(rng, records):
    """With its columns in any order."""
    keys = rng.sample(list(records[0]), len(records[0]))
    write = rng.choice([as_delimited] * 6 + [as_json] * 4 + [as_xml] * 2 + [as_workbook, as_parquet])
    return write(rng, [{key: each[key] for key in keys} for each in records])


def angle_text(rng, seconds, letters):
    d, m, s, sign = abs(seconds) // 3600, abs(seconds) // 60 % 60, abs(seconds) % 60, "-" * (seconds < 0)
    letter, size = letters[seconds < 0], abs(seconds) / 3600
    return rng.choice(
        [
            *(seconds / 3600, f"{size:.9f} {letter}", f"{letter}{size:.9f}°", f"{sign}{d}:{m:02}:{s:02}"),
            *(f"{d}°{m}'{s}\"{letter}", f"{sign}{d}d{m}m{s}s", f"{d}d {m}m {s}s {letter}", f"{d}-{m}-{s}.0{letter}"),
            *(f"{letter} {d} {m + s / 60:.8f}", f"{sign}{d} deg {m} min {s} sec"),
        ]
    )


def position_writer(rng):
    """Gives the cells of a position in arc seconds."""
    form, headings, part_headings = rng.randrange(7), rng.choice(AXIS_HEADINGS), rng.choice(PART_HEADINGS)

    def cells(seconds, axis):
        short, long, letters = (("lat", "Latitude", "NS"), ("lon", "Longitude", "EW"))[axis]
        d, m, s, h = (each.format(short=short, long=long, letters=letters) for each in part_headings)
        whole, letter = abs(seconds) // 3600, letters[seconds < 0]
        return [
            {headings[axis]: seconds / 3600 % 360 if axis else seconds / 3600},
            {headings[axis]: angle_text(rng, seconds, letters)},
            {d: whole, m: abs(seconds) // 60 % 60, s: abs(seconds) % 60, h: letter},
            {d: "-" * (seconds < 0) + str(whole), m: abs(seconds) % 3600 / 60},
            {long: abs(seconds) / 3600, h: letter},
            {f"{short}_rad": float(np.radians(seconds / 3600))},
            {"Lon (deg W)": -seconds / 3600 % 360} if axis else {"Lat": seconds / 3600},
        ][form]

    return lambda lat, lon: cells(lat, 0) | cells(lon, 1)


def as_features(rng, places):
    if rng.random() < 0.5:
        others = [None, {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}, {"type": "Polygon", "coordinates": []}]
        parts = [(name, {"type": "Point", "coordinates": [lon, lat]}) for name, lat, lon in places]
        parts.insert(rng.randrange(len(parts)), ("Other", rng.choice(others)))
        features = [
            {"type": "Feature", "properties": {"name": name, "Latitude": 0}, "geometry": each} for name, each in parts
        ]
        return encoded(rng, json.dumps({"type": "FeatureCollection", "features": features}))
    head, mark, tail = rng.choice(
        [
            (
                "<kml>",
                "<Placemark><name>{0}</name><Point><coordinates>{2},{1}</coordinates></Point></Placemark>",
                "<Placemark><LineString/></Placemark></kml>",
            ),
            ("<gpx>", '<wpt lat="{1}" lon="{2}"><name>{0}</name></wpt>', '<trk><trkpt lat="1" lon="2"/></trk></gpx>'),
        ]
    )
    return encoded(rng, head + "".join(mark.format(escape(name), *place) for name, *place in places) + tail)


def places(rng):
    """Each one's name, latitude and longitude. Some are within a degree of zero, where a sign is easily lost."""
    reach = [rng.choice([3599, 323_999]) for _ in range(rng.randint(1, 6))]
    rows = [
        (name, rng.randint(-most, most), rng.randint(-2 * most, 2 * most))
        for name, most in zip(rng.sample(NAMES, 6), reach, strict=False)
    ]
    values = [(name, lat / 3600, lon / 3600) for name, lat, lon in rows]
    position, decoys = (
        position_writer(rng),
        {"height_m": 12, "date": "2024-05-17", "hub_lat": 39.0, "hub_lon": -77.5, "latency": 30},
    )
    extra = dict(rng.sample(sorted(decoys.items()), rng.randint(0, 3)))
    if (form := rng.random()) < 0.1:
        return as_features(rng, values), values
    if form < 0.25:
        nested = [(name, {"pop": {"lat": 39.0, "lon": -77.5}, "location": position(*place)}) for name, *place in rows]
        document = dict(nested) if rng.random() < 0.5 else [{"name": name, **rest} for name, rest in nested]
        return encoded(rng, json.dumps(document)), values
    return as_table(rng, [{"name": name, **position(*place), **extra} for name, *place in rows]), values


def instant_text(rng, moment):
    local = moment.astimezone(timezone(timedelta(minutes=rng.choice([-480, 0, 330]))))
    forms = (
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M:%S UTC",
        "%d %b %Y %H:%M:%S",
        "%Y-%jT%H:%M:%S",
        "%B %d, %Y %I:%M:%S %p",
    )
    return rng.choice([local.isoformat(), f"{local:%a, %d %b %Y %H:%M:%S %z}", *map(moment.strftime, forms)])


def series(rng):
    """Each row's seconds after `START`, and its demand, for a location called Clinic."""
    rows = [(time_s, rng.randint(0, 999)) for time_s in [0, *sorted(rng.sample(range(1, 90_000), rng.randint(1, 5)))]]
    form, heading = rng.randrange(11), rng.choice(["time", "timestamp", "Time"])

    def cells(time_s):
        moment, (hours, rest_s) = START + timedelta(seconds=time_s), divmod(time_s, 3600)
        return [
            {heading: time_s},
            {"Time (min)": time_s / 60},
            {"time_ms": time_s * 1000},
            {
                "elapsed": rng.choice(
                    [f"{hours}h{rest_s // 60}m{rest_s % 60}s", f"{hours}:{rest_s // 60:02}:{rest_s % 60:02}"]
                )
            },
            {heading: instant_text(rng, moment)},
            {heading: moment.replace(tzinfo=None)},
            {heading: int(moment.timestamp())},
            {heading: int(moment.timestamp()) * 1000},
            {"date": f"{moment:%Y-%m-%d}", "time": f"{moment:%H:%M:%S}"},
            {heading: f"{moment + timedelta(hours=3):%Y-%m-%d %H:%M:%S}", "timezone": "Africa/Nairobi"},
            {heading: moment.timestamp() / 86_400 + 25_569},
        ][form]

    return as_table(rng, [{**cells(time_s), "location": "Clinic", "demand_mbps": mbps} for time_s, mbps in rows]), rows


def tle_lines(fields, checksums=True):
    number, drag = fields["NORAD_CAT_ID"], fields["BSTAR"]
    label = (
        f"{number:05}"
        if number < 100_000
        else f"{'ABCDEFGHJKLMNPQRSTUVWXYZ'[number // 10_000 - 10]}{number % 10_000:04}"
    )
    digits, exponent = f"{abs(drag):.4e}".replace(".", "").split("e")
    power = f"{'-' * (drag < 0)}{digits}{int(exponent) + 1:+}".rjust(9)
    day = (datetime.fromisoformat(fields["EPOCH"]) - datetime(2025, 12, 31)) / timedelta(1)
    angles = [f"{fields[key]:8.4f}" for key in ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")]
    lines = (
        f"1 {label}U 26001A   26{day:012.8f}  .00000000  00000+0{power} 0  999",
        f"2 {label} {angles[0]} {angles[1]} {round(fields['ECCENTRICITY'] * 1e7):07} "
        f"{angles[2]} {angles[3]} {fields['MEAN_MOTION']:11.8f}    1",
    )
    return [
        line + str(sum(int(each) if each.isdigit() else each == "-" for each in line) % 10) * checksums
        for line in lines
    ]


def element_sets(rng, count=None):
    """Each one's OMM fields."""
    shared = rng.random() < 0.2
    sets = [
        {
            "OBJECT_NAME": f"{rng.choice(['SAT', 'Demo', '1 KUNS'])} {at}",
            "NORAD_CAT_ID": 99_999 if shared else number,
            "EPOCH": (datetime(2026, 3, 4) + timedelta(seconds=864 * rng.randrange(99))).isoformat(),
            "MEAN_MOTION": round(rng.uniform(2, 15), 8),
            "ECCENTRICITY": rng.randrange(9999) / 1e7,
            **{
                key: round(rng.uniform(0, 179), 4)
                for key in ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
            },
            "BSTAR": float(f"{rng.choice('+-')}0.{rng.randrange(10_000, 99_999)}e-{rng.randint(4, 12)}"),
        }
        for at, number in enumerate(rng.sample(range(1, 339_999), count or rng.randint(1, 5)))
    ]
    checksums, zero = rng.random() < 0.8, rng.choice(["", "0 "])
    lines = [[zero + each["OBJECT_NAME"], *tle_lines(each, checksums)] for each in sets]
    match rng.randrange(7):
        case 0 | 1:
            head, tail = rng.choice(["", "Weekly elements\n\n", f"1 {len(sets)}\n"]), rng.choice(["", "\n", "\n/EX\n"])
            data = encoded(rng, head + "\n".join(line for each in lines for line in each) + tail)
        case 2:
            keys = rng.choice(
                [("tle0", "tle1", "tle2"), ("name", "line1", "line2"), ("OBJECT_NAME", "TLE_LINE1", "TLE_LINE2")]
            )
            data = as_table(rng, [dict(zip(keys, each, strict=True)) for each in lines])
        case 3:
            data = encoded(rng, json.dumps([{"tle": rng.choice([each, "\r\n".join(each)])} for each in lines]))
        case 4:
            data = encoded(rng, "".join(f"{key} = {value}\n" for each in sets for key, value in each.items()))
        case 5:
            segments = ("".join(f"<{key}>{value}</{key}>" for key, value in each.items()) for each in sets)
            data = encoded(rng, f"<ndm>{''.join(f'<omm><segment>{each}</segment></omm>' for each in segments)}</ndm>")
        case _:
            data = as_table(rng, [each | {"BSTAR": str(each["BSTAR"])} for each in sets])
    return data, sets


def grid(rng):
    """The people in each cell, the north-west corner, and a cell's size."""
    people = np.random.default_rng(rng.getrandbits(32)).integers(0, 9, (rng.randint(2, 40), rng.randint(2, 40))) * 10
    people[:2, :2] = 10
    values = north_deg, west_deg, cell_deg = rng.randint(-40, 90), rng.randint(-180, 100), rng.choice([0.25, 1])
    if (form := rng.random()) < 0.25:
        data = encoded(
            rng, esri(people, *values).replace("-9999", rng.choice(["-9999", "-1.#IND", "1.#QNAN", "65535"]))
        )
    elif form < 0.4:
        people = people[:5, :5]
        heading = rng.choice(["Z", "population", "pop_2020"])
        centres = (
            (north_deg - (row + 0.5) * cell_deg, west_deg + (column + 0.5) * cell_deg, int(count))
            for (row, column), count in np.ndenumerate(people)
        )
        data = as_table(rng, [dict(zip(("Y", "X", heading), each, strict=True)) for each in centres])
    else:
        no_data, text, kind = rng.choice(
            [(np.nan, "1.#QNAN", "f4"), (-3.4e38, "-3.4e38", "f8"), (65_535, "65535", "u2")]
        )
        placement = rng.choice(
            [
                [(33550, "d", 3, (cell_deg, cell_deg, 0)), (33922, "d", 6, (0, 0, 0, west_deg, north_deg, 0))],
                [(34264, "d", 16, (cell_deg, 0, 0, west_deg, 0, -cell_deg, 0, north_deg, *[0] * 7, 1))],
            ]
        )
        tifffile.imwrite(
            file := io.BytesIO(),
            np.where(people, people, no_data).astype(kind),
            extratags=[*placement, (34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, 2)), (42113, "s", 0, text)],
            compression=rng.choice([None, "lzw", "zlib", "packbits"]),
            byteorder=rng.choice("<>"),
            bigtiff=rng.random() < 0.3,
            **rng.choice([{}, {"tile": (16, 16)}, {"rowsperstrip": 3}]),
        )
        data = packed(rng, file.getvalue())
    return data, (people, *values)
