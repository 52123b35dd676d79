"""Files that hold no records that catacc reads: what each is, and what to do about it."""

import re

from catacc.formats.io.opening import Source

_AS_TABLE = "Export its records as CSV or Parquet."
_AS_TEXT = "Save its data as plain text or CSV."
_AS_ORBIT = "which catacc does not read. Give the orbit as OEM or SP3."
_AS_TRACKING = "which catacc does not read. Convert them to IOD, TDM or an observation table."
WEATHER = "space weather. Name it in the settings, as space_weather under [data]."
ORIENTATION = "Earth orientation. Name it in the settings, as earth_orientation under [data]."

_BINARY = {
    rb"\x1f\x9d": "packed with Unix compress (.Z). Unpack it with `gzip -d`.",
    rb"7z\xbc\xaf\x27\x1c": "a 7z archive. Unpack it into a folder.",
    rb"Rar!\x1a\x07": "a RAR archive. Unpack it into a folder.",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard (.zst). Unpack it with `zstd -d`.",
    rb"\x04\x22\x4d\x18": "packed with LZ4. Unpack it with `lz4 -d`.",
    rb"\xd0\xcf\x11\xe0": (
        "an old or encrypted workbook or Word document. Save a sheet as .xlsx or CSV, "
        "and a document as plain text."
    ),
    rb"%PDF-": f"a PDF document. {_AS_TEXT}",
    rb"\x89PNG\r\n": "a PNG image. Give the data that it shows.",
    rb"\xff\xd8\xff": "a JPEG image. Give the data that it shows.",
    rb"GIF8[79]a": "a GIF image. Give the data that it shows.",
    rb"II\*\0|MM\0\*": "a TIFF image. Give the data that it shows.",
    rb"BM....\0\0\0\0": "a BMP image. Give the data that it shows.",
    rb"RIFF....WEBP": "a WebP image. Give the data that it shows.",
    rb"\0\0\0.ftyp": "a video or a HEIC image. Give the data that it shows.",
    rb"SIMPLE  = {20}T": "a FITS image or table. Give the positions measured in it as IOD or TDM.",
    rb"\x89HDF\r\n": f"an HDF5 or NetCDF-4 file. {_AS_TABLE}",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file. {_AS_TABLE}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file. {_AS_TABLE}",
    rb"SQLite format 3\0": f"an SQLite database. {_AS_TABLE}",
    rb".{8}DUCK.\0\0\0": f"a DuckDB database. {_AS_TABLE}",
    rb"\0\x01\0\0Standard (Jet|ACE) DB": f"an Access database. {_AS_TABLE}",
    rb"ARROW1\0|FEA1": f"an Arrow or Feather file. {_AS_TABLE}",
    rb"\x93NUMPY": f"a NumPy array. {_AS_TABLE}",
    rb"\x80[\x04\x05]\x95": f"a Python pickle. {_AS_TABLE}",
    rb"DA[FS]/[A-Z]{2}|NAIF/DAF": f"a SPICE kernel, {_AS_ORBIT}",
    rb"\x7fELF|MZ\x90\0": "a program, which holds no data.",
}
_TEXT = {
    r"(?is)\A.{0,512}?(<html|<!doctype html)": (
        "a web page, probably from a download that failed. Fetch the file again."
    ),
    r"\Aversion https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`.",
    r"\A\{\\rtf": f"an RTF document. {_AS_TEXT}",
    r"<svg[\s>]": "an SVG image. Give the data that it shows.",
    r"<kml[\s>]": f"a KML map, {_AS_ORBIT}",
    r'\A\[\s*\{\s*"id"\s*:\s*"document"': f"a CZML scene, {_AS_ORBIT}",
    r"(?is)^stk\.v\.\d(?!.*^\s*BEGIN\s+Ephemeris)": f"an STK file, {_AS_ORBIT}",
    r"^\$\$SOE|^JPL/HORIZONS": f"a JPL Horizons ephemeris, {_AS_ORBIT}",
    r"<Earth_(Explorer|Observation)_File": f"an Earth Explorer file (.EOF), {_AS_ORBIT}",
    r"\AKPL/[A-Z]|\ADA[FS]ETF NAIF|^\s*\\begindata": f"a SPICE kernel, {_AS_ORBIT}",
    r"RINEX VERSION / TYPE|CRINEX VERS": (
        "a RINEX file of GNSS data, which catacc does not read. For truth, give an SP3 orbit."
    ),
    r"ANTEX VERSION / SYST": "an ANTEX file of antenna offsets, which holds no orbit.",
    r"IONEX VERSION / TYPE": "an IONEX map of the ionosphere, which holds no orbit.",
    r"(?i)^\*+ *Week +\d+ +almanac|^Time of Applicability": (
        "a YUMA almanac, which catacc does not read. Give element sets, or SP3 for truth."
    ),
    r"\A\d\d? +\S.*\n *\d{1,4} +\d{1,6} *\n\s*\n *\d\d? *\n *\d{1,3} *\n": (
        "a SEM almanac, which catacc does not read. Give element sets, or SP3 for truth."
    ),
    r"^.{0,15}\d{4} \d\d \d\d\.\d{3}[\d ]{3}\d\d \d\d \d\d.{4}[+-]\d\d \d\d ": (
        f"a file of MPC 80-column observations, {_AS_TRACKING}"
    ),
    r"<ades[\s>]|\A# *version *= *20\d\d\s*\n# *observatory": (
        f"a file of MPC observations (ADES), {_AS_TRACKING}"
    ),
    r"^\d{23}[\d ]{10}[1-9]\d{4}[\d ]{4}[-+ ]\d\d": (
        f"a file of observations in the UK (OTWG) format, {_AS_TRACKING}"
    ),
    r"^\d{4} \d{4} \d\.\d{3,4} \d{4,5} *\n\s*\d\d *\n|^\d{7} \d{6}\.\d+ +\d{6}[+-]\d{6}": (
        f"a file of observations in the RDE format, {_AS_TRACKING}"
    ),
    r"^\)\)[A-Z]\d": "B3 as a sensor transmits it. Convert it to B3's archive format.",
    r"^DATATYPE CssiSpaceWeather|^#.*\bKp1 +Kp2\b|^fluxdate +fluxtime|^:Product:.*(Solar|Geomag)"
    r"|^\d{4}( [ \d]\d){2} \d{4} [ \d]\d( [ \d]\d){8} ": WEATHER,
    r"^[ \d]\d[ \d]\d[ \d]\d \d{5}\.00 [IP] |EOP.{0,12}C04|^NUM_OBSERVED_POINTS.*\n.*\n"
    r"\d{4} \d\d \d\d \d{5} |^\d{4} \d\d \d\d \d{5} +-?\d\.\d{6} |IERS +BULLETIN[ -]+[AB]\b": (
        ORIENTATION
    ),
    r"^\d{4}-\d{3}[A-Z ]{3}  \d{5} [M ][* ]": (
        "a SATCAT in fixed columns. Fetch it as CSV, and give that to `assess` with --objects."
    ),
    r"^\[\[?(radar|telescope|fence|catalog|fits|noise|tasking|truth)\]": (
        "a scenario. Give it to `simulate` or `plan`."
    ),
    r"^\[\[?(measurements|screening|estimation|classes|forces|data|reference|errors|curves"
    r"|requirements|retention|alarms)(\.\w+)*\]": "a settings file. Give it with --config.",
}
_TELLING_CHARACTERS = 8192


def binary_nature(content: bytes) -> str | None:
    """What a file is, if its first bytes show that it is not text; it completes "this is"."""
    return next((text for start, text in _BINARY.items() if re.match(start, content, re.S)), None)


def text_nature(source: Source) -> str | None:
    """As `binary_nature`, but less sure, so only for a file in which no record was found."""
    start = source.head[:_TELLING_CHARACTERS]
    return next((text for mark, text in _TEXT.items() if re.search(mark, start, re.M)), None)
