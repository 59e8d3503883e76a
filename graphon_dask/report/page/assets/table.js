// The table of networks. It lists those that are selected and match the search.

const PAGE_ROWS = 100, MOST_USER_COLUMNS = 12;

class NetworkTable {
  // `point` is told which network the mouse is on.
  constructor(data, point) {
    const [titles, rows, more] = ["titles", "rows", "more"].map((id) => document.getElementById(id));
    Object.assign(this, { data, titles, rows, more, order: [...data.names.keys()], chosen: null });
    this.name = { title: "name", levels: data.names, codes: this.order };
    more.addEventListener("click", () => this.extend());
    rows.addEventListener("pointerover", (event) => point(this.found[event.target.closest("tr")?.sectionRowIndex] ?? null));
    rows.addEventListener("pointerleave", () => point(null));
  }

  // A wide table of the user's shows its first columns, its labels, and the one that colours the map.
  setColumns(colouredBy) {
    const { columns, label } = this.data, own = columns.filter((column) => column.from === "Your table");
    const hidden = new Set(own.slice(MOST_USER_COLUMNS).filter((column) => column !== colouredBy && column !== columns[label]));
    this.columns = [this.name, ...columns.filter((column) => !hidden.has(column))];
    this.titles.replaceChildren(...this.columns.map((column) => {
      const cell = element("th", undefined, column.kind === "amounts" ? "" : "text"), button = element("button", column.title);
      button.addEventListener("click", () => this.sortBy(column, cell));
      cell.append(button);
      return cell;
    }));
    this.list(this.chosen);
  }

  sortBy(column, cell) {
    const isAmount = column.kind === "amounts", first = isAmount ? "descending" : "ascending";
    const direction = cell.ariaSort === first ? (isAmount ? "ascending" : "descending") : first, sign = direction === "ascending" ? 1 : -1;
    const keys = this.data.names.map((_, i) => (isAmount ? numberAt(column, i) : textAt(column, i)));
    const compare = isAmount ? (a, b) => a - b : new Intl.Collator(undefined, { numeric: true }).compare;
    const isAbsent = (i) => keys[i] === "" || Number.isNaN(keys[i]);
    this.order = [...keys.keys()].sort((i, j) => isAbsent(i) - isAbsent(j) || sign * compare(keys[i], keys[j]));
    for (const other of this.titles.children) other.ariaSort = other === cell ? direction : null;
    this.list(this.chosen);
  }

  // Those whose name, or whose value in a column of groups, has the text. "cluster 2" gives that cluster.
  matching(text) {
    const { names, columns } = this.data, has = (value) => value.toLowerCase().includes(text);
    const groups = columns.slice(1).filter((column) => column.kind === "groups").map(({ levels, codes }) => [levels.map(has), codes]);
    return (i) => has(names[i]) || text === `cluster ${columns[0].codes[i]}` || groups.some(([hits, codes]) => hits[codes[i]]);
  }

  list(chosen) {
    this.chosen = chosen;
    this.found = chosen ? this.order.filter((i) => chosen.has(i)) : this.order;
    this.rows.replaceChildren();
    this.extend();
  }

  extend() {
    const start = this.rows.children.length, [clusters] = this.data.columns;
    for (const i of this.found.slice(start, start + PAGE_ROWS)) {
      const row = this.rows.insertRow();
      for (const column of this.columns) {
        const cell = element("td", textAt(column, i), column.kind === "amounts" ? "" : "text");
        if (column === clusters) cell.prepend(dotOf(clusters.colours[clusters.codes[i]]));
        if (column.levels) cell.title = textAt(column, i);
        row.append(cell);
      }
    }
    this.more.hidden = this.rows.children.length === this.found.length;
  }
}
