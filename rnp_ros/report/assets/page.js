// Fill in the page, from top to bottom.

function showSummary() {
  byId("subtitle").textContent = data.subtitle;
  for (const { label, before, after, verdict } of data.comparisons) {
    const was = html("span", { class: "muted" }, [`${before} → `]);
    const values = [was, html("b", { class: verdict }, [after])];
    byId("comparisons").append(html("div", {}, [html("dt", {}, [label]), html("dd", {}, values)]));
  }
}

function showSides() {
  byId("sides").classList.toggle("stacked", extent[0] > 2 * extent[1]);
  for (const side of data.sides) {
    const caption = html("span", { class: "muted" }, [side.caption]);
    const column = html("div", {}, [html("h2", {}, [side.title, caption])]);
    byId("sides").append(column);
    new NetworkMap(column, `${side.title}: ${side.caption}`).show(side);
  }
}

function showLegend() {
  for (const kind of KINDS.filter((kind) => data.kinds.includes(kind))) {
    const sample = svg("svg", { viewBox: "-2 -2 4 4" }, [mark(kind)]);
    byId("zoom").before(html("span", {}, [sample, kind]));
  }
  const limit = `congested over ${number(data.congestionLimit)}`;
  byId("hottest").textContent = `${rate(data.hottest)} (${limit})`;
  byId("heaviest").textContent = rate(data.heaviestRoute);
  for (const box of document.querySelectorAll("[data-layer]")) {
    const hide = () => document.body.classList.toggle(`no-${box.dataset.layer}`, !box.checked);
    box.addEventListener("change", hide);
  }
  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-fit", 0]]) {
    byId(id).addEventListener("click", () => moveCamera(camera.centre, camera.zoom * factor));
  }
}

function sensorRow({ id, name, kind, sent }) {
  const before = data.sides[0].byNode[id];
  const after = kind === "dead" ? null : data.sides[1].byNode[id];
  const change = before && after ? parseInt(after.text) - parseInt(before.text) : 0;
  const bars = [html("i"), html("i")];
  bars[0].style.width = `${100 * (before?.share ?? 0)}%`;
  bars[1].style.width = `${100 * (after?.share ?? 0)}%`;
  bars[1].style.background = after?.colour;
  const verdict = { class: change > 0 ? "better" : "worse" };
  return {
    cells: [
      html("span", { title: name }, [name]),
      before?.text ?? "–",
      kind === "sensor" ? (after?.text ?? "–") : kind,
      change ? html("span", verdict, [`${change > 0 ? "+" : "−"}${Math.abs(change)}`]) : "",
      html("div", { class: "bars" }, bars),
      rate(sent),
    ],
    keys: [name, before?.share ?? 2, after?.share ?? 2, change, 0, sent], // no figure sorts last
  };
}

function relayRow({ name, position, sent }) {
  const position = data.toScale ? position : [];
  const metres = position.map((at) => `${number(at, 1)} m`);
  return {
    cells: [html("span", { title: name }, [name]), ...metres, rate(sent)],
    keys: [name, ...position, sent],
  };
}

function showTables() {
  const nodes = [...nodesOf(data.sides[1]).values()];
  const sensors = nodes.filter((node) => node.role === "sensor").map(sensorRow);
  sortableTable(byId("sensors"), ["Sensor", "Before", "After", "Change", "", "Sends"], sensors, 1);
  byId("find").addEventListener("input", ({ target }) => {
    const wanted = target.value.toLowerCase();
    for (const row of sensors) row.element.hidden = !row.keys[0].toLowerCase().includes(wanted);
  });

  const relays = nodes.filter((node) => node.kind === "relay").map(relayRow);
  const headings = ["Relay", ...(data.toScale ? ["x", "y"] : []), "Forwards"];
  byId("relay-list").hidden = !relays.length;
  sortableTable(byId("relays"), headings, relays, 0);
}

showSummary();
showSides();
showLegend();
if (data.moments.length) new Timeline();
showTables();
