"""CelesTrak and Space-Track on loopback, after their published descriptions, with invented data."""

import json
import re
import threading
import time
from contextlib import contextmanager
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, unquote

IDENTITY, PASSWORD = "analyst@example.org", "c0rrect horse&staple"
LOGIN_PAGE = "<!DOCTYPE html><html><title>Log in</title><body>Please log in</body></html>"
_GP_HEADER = (
    "OBJECT_NAME,OBJECT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
    "ARG_OF_PERICENTER,MEAN_ANOMALY,EPHEMERIS_TYPE,CLASSIFICATION_TYPE,NORAD_CAT_ID,"
    "ELEMENT_SET_NO,REV_AT_EPOCH,BSTAR,MEAN_MOTION_DOT,MEAN_MOTION_DDOT"
)
NUMBERS = (90001, 100002)


def _csv(*lines):
    return "".join(f"{line}\r\n" for line in lines)


def element_sets(day):
    row = "TEST {0},2020-001A,{1}T06:00:00.000000,14.1,.001,98,10,20,30,0,U,{0},999,1,.1E-4,0,0"
    return _csv(_GP_HEADER, *(row.format(number, day) for number in NUMBERS))


def _days(count):
    return [date(2026, 1, 1) + timedelta(days=number) for number in range(count)]


def space_weather(days=200):
    header = "DATE,AP_AVG,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81"
    return _csv(header, *(f"{day},7,150.0,OBS,148.0" for day in _days(days)))


ORIENTATION = _csv(
    "DATE,MJD,X,Y,UT1-UTC,LOD,DPSI,DEPS,DX,DY,DAT,DATA_TYPE",
    *(f"{day},{61041 + n},0.1,0.3,0.07,0,0,0,0,0,37,O" for n, day in enumerate(_days(200))),
)
SATCAT = _csv(
    "OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OBJECT_TYPE,OPS_STATUS_CODE,OWNER,RCS",
    *(f"TEST {number},2020-001A,{number},PAY,+,ESA,2.5" for number in NUMBERS),
)


class Reply(NamedTuple):
    """``missing_bytes`` are promised and never sent."""

    body: str = ""
    status: int = 200
    headers: tuple = ()
    missing_bytes: int = 0


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path, server = unquote(self.path), self.server
        form = parse_qs(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
        server.requests.append((time.time(), path))
        server.on_request(path)
        special = (reply for part, reply in server.replies.items() if part in path)
        reply = next(special, None) or self._usual(path, form)
        content = reply.body.encode()
        self.send_response(reply.status)
        for header in (*reply.headers, ("Content-Length", len(content) + reply.missing_bytes)):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def do_POST(self):
        self.do_GET()

    def _usual(self, path, form):
        today = time.strftime("%Y-%m-%d", time.gmtime(time.time()))
        files = {
            "/SpaceData/SW-All.csv": space_weather(),
            "/SpaceData/EOP-All.csv": ORIENTATION,
            "/pub/satcat.csv": SATCAT,
        }
        if path in files:
            return Reply(files[path])
        if re.fullmatch(r"/NORAD/elements/gp\.php\?GROUP=[\w-]+&FORMAT=csv", path):
            return Reply(element_sets(today))
        if path == "/ajaxauth/login":
            if form != {"identity": [IDENTITY], "password": [PASSWORD]}:
                return Reply('{"Login":"Failed"}')
            return Reply('""', headers=[("Set-Cookie", "chocolatechip=1; path=/")])
        if "chocolatechip=1" not in self.headers.get("Cookie", ""):
            return Reply('{"error":"You must be logged in to complete this action"}', 401)
        if path == "/ajaxauth/logout":
            return Reply('"Successfully logged out"')
        if path.startswith("/basicspacedata/modeldef/class/gp"):
            field = {"Field": "CREATION_DATE", "Type": "datetime", "Null": "YES", "Default": None}
            return Reply(json.dumps({"controller": "basicspacedata", "data": [field]}))
        query = r"/basicspacedata/query/class/gp(?:_history)?/creation_date/(>?)([\d-]{10}).*/csv/"
        if found := re.match(query, path):
            return Reply(element_sets(today if found[1] else found[2]))
        return Reply("Not found", 404)

    def log_message(self, *_):
        pass


class StandIn(ThreadingHTTPServer):
    """``replies`` maps a part of a path to the reply that replaces the usual one."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests, self.replies, self.on_request = [], {}, lambda _path: None

    def asked(self, part=""):
        return [path for _, path in self.requests if part in path]


@contextmanager
def serving():
    with StandIn() as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
