"""A small file in each format that Kawah parses itself, and ways to damage them."""

import math
import re

from kawah.processing.errors import InputError
from kawah.processing.formats import read
from kawah.processing.formats.write import event_row, pick_cells
from kawah.processing.network import Network, Station
from kawah.processing.screening import screen

STATIONS = [Station("CDT", -7.3236, 107.7818, 1362.0), Station("CKT", -7.2792, 107.7585, 1572.0)]

SAMPLES = {
    "station-table": [
        "network,station,latitude,longitude,elevation_m,start_time,end_time\n"
        "VG,CDT,-7.3236,107.7818,1362,2015-01-01,\nVG,CKT,-7.2792,107.7585,1572,,2020-01-01\n",
        "Daftar\n\nStasiun;Lintang;Bujur;Elevasi (m)\nCDT;07,3236 S;107°46'54\" BT;1.362\n",
        "station\teasting_km\tnorthing_km\tdepth_km\tutm_zone\nA\t736.4\t9822.5\t-1.12\t47S\n",
        "Site,Lat (deg),lat_min,NS,lon,Elev [km asl],Channel,Depth\nA,7,19.4,S,107E46.9,1.3,Z,2\n",
        "sta lat lon elev\nVG.CDT 07,3236 S 107,7818 E 1362\n",
    ],
    "station-lists": [
        "CDT -7.3236 107.7818 1362\nCKT -7.2792 107.7585\n",
        "107.7818 -7.3236 -1.362 CDT\n107.7585 -7.2792 -1.572\n",
        "(a4,f7.4,a1,1x,f8.4,a1,1x,i5,1x,i1,1x,i3,1x,f5.2,2x,f5.2)\n"
        "CDT  7.3236S 107.7818E  1362 1   1 -0.06  -0.25\n",
        "GTSRCE CDT LATLON -7.3236 107.7818 0 1.362\n"
        "LOCSRCE CKT LATLONDM 7 16.752 S 107 45.51 E 0 1.572\n",
    ],
    "models": [
        "top_depth_km,vp_km_s,vs_km_s\n-3,4.0,2.3\n2,5.5,3.2\n",
        "depth (m);Vp (m/s);Vp/Vs\n0;4000;1,73\n2000;5500;1,75\n",
        "0.0 Ratio vp/vs\n-3.0 4.0 2.3\n2.0 5.5 3.2\n",
        " title\n  2\n 4.00       -3.00    1.000\n 5.50        2.00    1.000\n"
        "  2\n 2.30       -3.00    1.000\n 3.20        1.00    1.000\n",
        "LAYER -3 4.0 0.1 2.3 0.05 2.7 0\nLAYER 2 5.5 0 3.2 0 2.7 0\n",
        "Tebal (m);Vp;Vs\n500;2,5;1,4\n;4,5;2,6\n",
    ],
    "pick-table": [
        "event_id,station,phase,time,uncertainty_s,weight\n"
        "1,CDT,P,2015-09-01T20:29:58.836Z,0.02,1\n1,VG.CKT,S,2015-09-01 20:30:00.5+00:00,,0.5\n"
        "2,CDT,Pg,1441139400.25,,\n",
        "Gempa;Stasiun;Tanggal;tP;tS\n1;CDT;21/09/2015;20:29:58,8;20:30:00,1\n"
        ";CKT;1 Sep 2015;8:29:59 PM;\n",
        "event_id,time,latitude,longitude,depth_km,magnitude,class,phase_count\n"
        "a,2015-09-01,-7.3,107.7,2.5,1.1,VA,12\nb,20150901202958.8,,,,,,\n",
        "evid,sta,phase,year,month,day,hour,minute,second\n7,CDT,P,2015,9,21,20,0,1.5\n",
        "Gempa;Stasiun;Fase;Tanggal;Jam (WIB);Menit;Detik\n7;CDT;P;2015.264;3;0;1,5\n",
        "event,station,phase,origin_time,travel_time_s\n7,CDT,P,2015-264 20:00,1.5\n",
    ],
    "hypodd": [
        "# 2015 9 1 20 29 57.5 -7.32 107.73 2.5 1.1 0.1 0.2 0.05 7\n"
        "CDT 1.336 -1.0 P\nCKT 3.0 0.5 S\n",
        "20150901  20295750  -7.32  107.73  2.5  1.1  0.1  0.2  0.05  7\n",
        "7 -7.32 107.73 2.5 1.0 2.0 3.0 1.0 1.0 1.0 2015 9 1 20 29 57.5 1.1 0 0 9 9 -9 0.03 1\n",
    ],
    "velest": [
        "15 9 1 2029 57.50  7.3200S 107.7300E   2.50   1.10     79      0.03  EVID: 7\n"
        "CDT P0  1.34CKT S1  3.00\n\n",
        "150901 2029 57.50  7.3200S 107.7300E    2.50   1.10\n  CDT     P   0     1.34\n\n",
    ],
    "lotos": ["107.73 -7.32 2.5 2\n1 1 1.336\n2 2 3.0\n107.74 -7.31 3.5 1\n1 9 2.0\n"],
    "nonlinloc": [
        "PUBLIC_ID smi:local/7\nCDT ? HHZ i P U 20150901 2029 58.836 GAU 0.02 -1 -1 -1 1\n\n"
        "CKT ? ? ? S ? 20150901 2030 0.5 GAU 0.1 -1 -1 -1\n",
        'NLLOC "a" "LOCATED"\nGEOGRAPHIC OT 2015 09 01 20 29 57.5 Lat -7.32 Long 107.73 Depth 2.5\n'
        "CDT ? ? ? P ? 20150901 2029 58.836 GAU 0.02 -1 -1 -1 > 1.3\nEND_NLLOC\n",
    ],
    "geojson": [
        '{"features": [{"geometry": {"coordinates": [107.73, -7.32]},'
        ' "properties": {"event_id": "7", "time": "2015-09-01", "depth_km": 2.5}}]}'
    ],
    "differential-times": [
        "# 1 2 0.05\nCDT 0.01 0.8 P\n# 1 3 -999\nCDT 0.2 1 S\n",
        "# 1 2\nCDT 1.3 1.2 1.0 P\n",
    ],
    "terrain": [
        "lat,lon,elevation_m\n-7.3,107.7,2000\n-7.4,107.7,1500\n-7.3,107.8,1400\n",
        "107.7 -7.3 2000\n107.7 -7.4 1500\n107.8 -7.3 1400\n",
        "ncols 2\nnrows 2\nxllcorner 107.7\nyllcorner -7.4\ncellsize 0.1\nNODATA_value -1\n"
        "2000 1400\n1500 -1\n",
    ],
    "corrections": [
        "network,station,p_correction_s,s_correction_s\n,CDT,0.1,-0.2\n",
        "CDT  7.3236S 107.7818E  1362 1   1 -0.06  -0.25\n",
    ],
}

_NASTY = [
    *(b"", b" ", b"\n", b"\r", b"\t", b",", b";", b'"', b"'", b"#", b".", b"-", b"\0", b"\xff\xfe"),
    *(b"0", b"-1", b"60", b"-999", b"1e308", b"-1e308", b"1e-320", b"nan", b"inf", b"9" * 400),
    *(
        b"99999999999",
        b"0001-01-01T00:00:00+14:00",
        b"9999-12-31",
        b"[" * 2000,
        b"null",
        b" 1" * 300,
    ),
    *(text.encode() for text in ("²", "٣", "−", "°", "\u2028", "İ", "S", "km", " " * 3000)),
]


def damaged(samples, rng):
    """One of these texts after a few random edits."""
    content = rng.choice(samples).encode()
    for _ in range(rng.choice((1, 1, 2, 3, 6))):
        donor = rng.choice(rng.choice(list(SAMPLES.values()))).encode()
        pattern = rng.choice((rb"[^\s,;]+", rb"[^\s,;]+", rb"\d+", rb"[^\n]*\n", rb"(?s).", rb"\W"))
        pieces, spares = (list(re.finditer(pattern, text)) for text in (content, donor))
        if pieces and spares:
            old = rng.choice(pieces)
            nasty = rng.choice(_NASTY)
            new = rng.choice(
                (
                    nasty,
                    nasty,
                    old[0] + nasty,
                    old[0] * 2,
                    rng.choice(spares)[0],
                    rng.randbytes(1),
                    b"",
                )
            )
            content = content[: old.start()] + new + content[old.end() :]
    return content if rng.random() < 0.9 else content[: rng.randint(0, len(content))]


def is_read(target, path):
    """False if the file is refused with its name, and true if it gives values fit to use."""
    try:
        assert all(map(math.isfinite, _numbers(target, path)))
    except InputError as error:
        if error.path != path:
            raise
        return False
    return True


def _numbers(target, path):
    if target.startswith("station"):
        return Network(read.read_stations(path)).positions_km.ravel()
    if target == "models":
        model = read.read_model(path)
        return model.depths_km + model.vp_km_s + model.vs_km_s
    if target == "differential-times":
        return [delay.delay_s for delay in read.read_differential_times(path)]
    if target == "terrain":
        return [value for column in read.read_terrain(path) for value in column]
    if target == "corrections":
        return read.read_corrections(path, Network(STATIONS)).ravel()
    events = read.read_events(path, STATIONS)
    try:
        events = screen(events, STATIONS).events
    except InputError as error:
        raise InputError(error.cause, path) from None
    rows = [event_row(event).values() for event in events]
    rows += [pick_cells(event.id, pick) for event in events for pick in event.picks]
    return [cell for row in rows for cell in row if isinstance(cell, float)]
