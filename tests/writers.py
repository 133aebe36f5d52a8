"""Users' files in every format, written without the readers' help."""

import csv
import gzip
import io
import json
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import tifffile
from sgp4.api import Satrec
from sgp4.exporter import export_omm

HEADER = "name", "lat", "lon", "demand_mbps"


def delimited(rows, header=HEADER, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([header, *rows])
    return text.getvalue()


def sexagesimal(angle_deg, letters):
    minutes, seconds = divmod(round(abs(angle_deg) * 3600, 6), 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.6f}\"{letters[angle_deg < 0]}"


def workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [["Our sites"], [], HEADER, *rows]:
        book.active.append(row)
    book.create_sheet("Notes").append(["nothing here"])
    book.save(data)
    return data.getvalue()


def geojson(rows):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"name": name, "demand_mbps": mbps},
        }
        for name, lat, lon, mbps in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def kml(rows):
    marks = "".join(
        f'<Placemark><name>{escape(name)}</name><ExtendedData><Data name="demand_mbps"><value>{mbps}</value></Data>'
        f"</ExtendedData><Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>"
        for name, lat, lon, mbps in rows
    )
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'


PLACES = {
    "csv": delimited,
    "tsv, UTF-16": lambda rows: delimited(rows, delimiter="\t").encode("utf-16"),
    "decimal commas": lambda rows: delimited(
        [(name, *(str(each).replace(".", ",") for each in rest)) for name, *rest in rows], delimiter=";"
    ),
    "sexagesimal": lambda rows: delimited(
        [(name, sexagesimal(lat, "NS"), sexagesimal(lon, "EW"), mbps) for name, lat, lon, mbps in rows]
    ),
    "gzip": lambda rows: gzip.compress(delimited(rows).encode()),
    "xlsx": workbook,
    "json": lambda rows: json.dumps({"sites": [dict(zip(HEADER, row, strict=True)) for row in rows]}),
    "geojson": geojson,
    "kml": kml,
}


def messages(sets):
    return [export_omm(Satrec.twoline2rv(f"{one[:9]}26001A{one[15:]}", two), name) for name, one, two in sets]


def omm_xml(sets):
    segments = ("".join(f"<{key}>{value}</{key}>" for key, value in each.items()) for each in messages(sets))
    return f"<ndm>{''.join(f'<omm><body><segment>{each}</segment></body></omm>' for each in segments)}</ndm>"


ELEMENTS = {
    "tle": lambda sets: "\n".join(line for each in sets for line in each),
    "0 NAME, gzip": lambda sets: gzip.compress(
        "".join(f"0 {name}\r\n{one}\r\n{two}\r\n" for name, one, two in sets).encode()
    ),
    "csv": lambda sets: delimited([each.values() for each in messages(sets)], list(messages(sets)[0])),
    "json": lambda sets: json.dumps(messages(sets)),
    "xml": omm_xml,
    "kvn": lambda sets: "\n".join(f"{key} = {value}" for each in messages(sets) for key, value in each.items()),
}


def esri(people, north_deg, west_deg, cell_deg):
    header = {
        "ncols": people.shape[1],
        "nrows": len(people),
        "xllcorner": west_deg,
        "yllcorner": north_deg - len(people) * cell_deg,
    }
    header |= {"cellsize": cell_deg, "NODATA_value": -9999}
    return "\n".join(" ".join(map(str, row)) for row in [*header.items(), *np.where(people, people, -9999)])


def geotiff(people, north_deg, west_deg, cell_deg):
    scale, corner = (33550, "d", 3, (cell_deg, cell_deg, 0)), (33922, "d", 6, (0, 0, 0, west_deg, north_deg, 0))
    tags = [scale, corner, (34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, 2)), (42113, "s", 0, "65535")]
    tifffile.imwrite(
        data := io.BytesIO(), np.where(people, people, 65535).astype(np.float32), extratags=tags, compression="lzw"
    )
    return data.getvalue()


GRIDS = {"esri": esri, "geotiff": geotiff}


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
