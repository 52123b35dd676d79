// The files in objects/, which are loaded only when they are needed.

const MOST_FILES_HELD = 8;
const loadedFiles = new Map();
const loadingFiles = new Map();

// Each file is one call of this.
function received(name, run, tables) {
  if (loadedFiles.size >= MOST_FILES_HELD) {
    loadedFiles.delete([...loadedFiles.keys()].find((held) => held !== "list"));
  }
  loadedFiles.set(name, { run, tables });
}

// A promise of whether the file came. One that did not is asked for again the next time.
function load(name) {
  if (loadedFiles.has(name)) return Promise.resolve(true);
  if (!loadingFiles.has(name)) {
    // The run in the address keeps a web server's cache from giving an older file.
    const script = el("script", { src: `objects/${name}.js?run=${lastRun().run}` });
    const ended = new Promise((resolve) => {
      script.onload = script.onerror = () => {
        script.remove();
        loadingFiles.delete(name);
        resolve(loadedFiles.has(name));
      };
    });
    loadingFiles.set(name, ended);
    document.head.append(script);
  }
  return loadingFiles.get(name);
}

function listedObjects() {
  const list = loadedFiles.get("list");
  return (list.rows ??= unpack(list.tables.objects));
}

// The columns of `as_binary_json` in _packing.py.
const ARRAYS = { uint8: Uint8Array, int16: Int16Array, int32: Int32Array, float32: Float32Array };
const NULL_LENGTH = -32768;
const FROM_CODES = {
  length: (code) => (code === NULL_LENGTH ? null : digits(0.01 * Math.sinh(code / 1000), 3)),
  time: (seconds) => new Date(Date.UTC(2010, 0, 1) + 1000 * seconds).toISOString(),
  number: (value) => (known(value) ? digits(value, 7) : null),
};

function binaryColumn({ coding, type, base64, levels }) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const value = levels ? (code) => levels[code] : FROM_CODES[coding];
  return Array.from(new ARRAYS[type](bytes.buffer), value);
}
