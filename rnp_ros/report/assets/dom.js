// Building blocks. Children that are strings become text nodes, so a name is never markup.

let data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const rate = (value) => `${number(value, value > 0 && value < 10 ? 1 : 0)} B/s`;
const percent = (share) => `${number(100 * share)}%`;
const collator = new Intl.Collator("en", { numeric: true });
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}

function html(tag, attributes = {}, children = []) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, children = []) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** The longest of 1, 2, 5, 10, 20... that is at most `limit`. */
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return [5, 2, 1].map((step) => step * power).find((step) => step <= limit) ?? power;
}

/** Rows are `{ cells, keys }`. A click on a heading sorts by that column's keys. */
class SortableTable {
  constructor(table, headings, firstSort) {
    const head = (text) => html("th", {}, text ? [html("button", {}, [text])] : []);
    Object.assign(this, { heads: headings.map(head), body: html("tbody"), rows: [], wanted: "" });
    this.heads.forEach((head, k) => head.firstChild?.addEventListener("click", () => this.sortBy(k)));
    table.append(html("thead", {}, [html("tr", {}, this.heads)]), this.body);
    this.sortBy(firstSort);
  }

  sortBy(column) {
    this.sign = column === this.column ? -this.sign : 1;
    this.column = column;
    for (const head of this.heads) head.removeAttribute("aria-sort");
    this.heads[column].setAttribute("aria-sort", this.sign > 0 ? "ascending" : "descending");
    this.show(this.rows);
  }

  /** Show only the rows whose first key holds what is typed in this box. */
  filterBy(input) {
    input.addEventListener("input", () => {
      this.wanted = input.value.toLowerCase();
      this.show(this.rows);
    });
  }

  show(rows) {
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    this.rows = rows.sort((a, b) => this.sign * compare(a.keys[this.column], b.keys[this.column]));
    const shown = rows.filter(({ keys }) => keys[0].toLowerCase().includes(this.wanted));
    const row = ({ cells }) => html("tr", {}, cells.map((cell) => html("td", {}, [cell])));
    this.body.replaceChildren(...shown.map(row));
  }
}
