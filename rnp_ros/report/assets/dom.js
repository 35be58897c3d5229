// Building blocks. Children that are strings become text nodes, so a name is never markup.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const rate = (value) => `${number(value, value > 0 && value < 10 ? 1 : 0)} B/s`;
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
function sortableTable(table, headings, rows, firstSort) {
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  const heads = headings.map((text) => html("th", {}, text ? [html("button", {}, [text])] : []));
  const body = html("tbody");
  for (const row of rows) row.element = html("tr", {}, row.cells.map((c) => html("td", {}, [c])));

  function sortBy(column) {
    const sign = heads[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const head of heads) head.removeAttribute("aria-sort");
    heads[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((a, b) => sign * compare(a.keys[column], b.keys[column]));
    filled(body, {}, rows.map((row) => row.element));
  }

  heads.forEach((head, k) => head.firstChild?.addEventListener("click", () => sortBy(k)));
  table.append(html("thead", {}, [html("tr", {}, heads)]), body);
  sortBy(firstSort);
}
