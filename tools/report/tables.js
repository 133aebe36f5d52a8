// The tables: of figures, and of the users and stations, which can be sorted.

const MOST_COLUMNS = 6, MOST_ROWS = 12;

// One column for each variant. Where there are too many for the page's width, the table goes on underneath.
function figureTable(parent, variants, pick, keys) {
  for (let first = 0; first < variants.length; first += MOST_COLUMNS) {
    const own = variants.slice(first, first + MOST_COLUMNS), table = make("table", parent, { className: "figures" });
    const addRow = (tag, cells) => cells.reduce((row, textContent) => (make(tag, row, { textContent }), row), make("tr", table));
    if (variants.length > 1) addRow("th", ["", "", ...own.map((each) => each.label)]);
    let last;
    for (const [key, section, label] of DATA.rows) {
      const values = variants.map((each) => pick(each)[key]);
      if (keys ? !keys.includes(key) || !values.some((each) => each?.mean) : !values.some(Boolean)) continue;
      addRow("td", [section === last ? "" : section, label, ...own.map((each) => pick(each)[key]?.text ?? "not recorded")]);
      last = section;
    }
  }
}

// Each column is [heading, values, text of a value]. It shows the first rows in the order of the heading last clicked.
function sortableTable(parent, columns, first, rising, picked) {
  const table = make("table", parent, { className: "sortable" }), head = make("tr", make("thead", table)), body = make("tbody", table);
  const sort = (column, up) => {
    const values = columns[column][1], before = (a, b) => (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
    const order = range(values.length).sort((a, b) => known(values[b]) - known(values[a]) || (up ? 1 : -1) * before(values[a], values[b]) || 0);
    [...head.children].forEach((cell, at) => (cell.ariaSort = at === column ? (up ? "ascending" : "descending") : null));
    body.replaceChildren();
    for (const index of order.slice(0, MOST_ROWS)) {
      const row = make("tr", body, picked && { className: "pickable", onclick: () => picked(index) });
      for (const [, own, text] of columns) make("td", row, { textContent: text(own[index]), className: text === share && own[index] < 0.9 ? "bad" : "" });
    }
  };
  columns.forEach(([textContent], at) => make("th", head, { textContent, onclick: (event) => sort(at, event.target.ariaSort !== "ascending") }));
  sort(first, rising);
}

const share = (value) => percent(value);
const some = (count, what) => `${count > MOST_ROWS ? `The first ${MOST_ROWS} of ${figure(count)} ${what}. ` : ""}Click a heading to sort them all by it.`;

function usersTable(grid, run, picked) {
  const { users } = run, causes = users.main_cause && Array.from(users.main_cause, (cause) => DATA.causes[cause] ?? "");
  const columns = [
    ["user", range(users.beam.length).map((user) => nameOf(run, user)), String],
    ["demand met", users.met, share],
    ["availability", users.availability, share],
    ["longest outage", users.longest_outage_s, span],
    ["handovers", users.handovers, figure],
    ["main cause", causes, String],
  ];
  sortableTable(card(grid, "Worst-served users", some(users.beam.length, "locations")), columns.filter(([, values]) => values), 1, true, picked);
}

function stationsTable(grid, { name, flow, capacity, antennas }) {
  const gbps = (value) => rate(1000 * value), used = flow.map((each, at) => each / capacity[at]);
  const columns = [["station", name, String], ["mean traffic", flow, gbps], ["its links could carry", capacity, gbps], ["load", used, percent], ["antennas", antennas, figure]];
  sortableTable(card(grid, "Busiest stations", some(name.length, "stations")), columns, 1, false);
}
