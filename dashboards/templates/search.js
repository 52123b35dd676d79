// The search for an object by its number or name: a combobox, as the ARIA practices describe it.

const MOST_MATCHES = 10;

const objectTitle = (row) =>
  row.object_name ? `${row.object_name} (${row.object_id})` : `Object ${row.object_id}`;

// Case, spaces and punctuation do not count, so "starlink 1007" finds STARLINK-1007.
const searchWords = (text) => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

// Those that have every word: first the very number or name, then those that start so.
function matchingObjects(text) {
  const words = searchWords(text.trim().replace(/^0+(?=\d+$)/, ""));
  const whole = words.join("");
  if (!whole) return [];
  const ranks = [[], [], [], [], []];
  for (const row of listedObjects()) {
    row.keys ??= [row.object_id, row.object_name ?? ""].map((one) => searchWords(one).join(""));
    const [id, name] = row.keys;
    if (id === whole || row.object_id === text.trim()) ranks[0].push(row);
    else if (name === whole) ranks[1].push(row);
    else if (id.startsWith(whole)) ranks[2].push(row);
    else if (name.startsWith(whole)) ranks[3].push(row);
    else if (words.every((word) => id.includes(word) || name.includes(word))) ranks[4].push(row);
  }
  const byNumber = ({ object_id: one }, { object_id: other }) =>
    one.length - other.length || (one < other ? -1 : 1);
  return ranks.flatMap((rows) => rows.sort(byNumber));
}

function searchBox() {
  const state = { matches: [], active: 0 };
  const list = el("ul", { id: "matches", role: "listbox", "aria-label": "Objects" });
  const status = el("p.note", { role: "status" });
  const input = el("input", {
    type: "search",
    role: "combobox",
    placeholder: "Number or name",
    autocomplete: "off",
    spellcheck: "false",
    "aria-label": "Find an object by number or name",
    "aria-autocomplete": "list",
    "aria-controls": "matches",
    "aria-expanded": "false",
    "aria-keyshortcuts": "/",
    onfocus: search,
    oninput: search,
    onblur: () => offer([]),
    onkeydown,
  });

  function offer(matches, said = "", active = 0) {
    Object.assign(state, { matches, active });
    const option = (row, n) =>
      el(
        "li",
        { id: `match-${n}`, role: "option", "aria-selected": String(n === active) },
        el("b", row.object_id),
        " ",
        row.object_name,
      );
    list.replaceChildren(...matches.map(option));
    [...list.children].forEach((item, n) => (item.onclick = () => go(matches[n])));
    status.textContent = said;
    input.setAttribute("aria-expanded", matches.length > 0);
    input.setAttribute("aria-activedescendant", matches.length ? `match-${active}` : "");
  }

  async function search() {
    const came = await load("list");
    if (document.activeElement !== input) return;
    if (!came) return offer([], "Search needs the folder objects beside this page.");
    const all = matchingObjects(input.value);
    const more = all.length > MOST_MATCHES && `The first ${MOST_MATCHES} of ${plain(all.length)}`;
    const none = input.value.trim() && !all.length && "No object matches.";
    offer(all.slice(0, MOST_MATCHES), more || none || "");
  }

  function go(row) {
    location.hash = address("object", { id: row.object_id });
    input.value = "";
    document.querySelector("main").focus({ preventScroll: true });
  }

  async function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const count = state.matches.length;
    if (step && count) {
      event.preventDefault();
      offer(state.matches, status.textContent, (state.active + step + count) % count);
      list.children[state.active].scrollIntoView({ block: "nearest" });
    } else if (event.key === "Escape") {
      input.value = "";
      offer([]);
    } else if (event.key === "Enter" && !event.isComposing) {
      // A quick typist is here before the list has loaded.
      if (!count) await search();
      if (state.matches.length) go(state.matches[state.active]);
    }
  }

  addEventListener("keydown", (event) => {
    const typing = event.target.matches?.("input:not([type=radio]), select");
    if (event.key !== "/" || typing || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    input.focus();
  });
  // A press on the list would take the focus, and close the list before the click.
  const found = el("div.found", { onmousedown: (event) => event.preventDefault() }, list, status);
  return el("div.search", { role: "search" }, input, found);
}
