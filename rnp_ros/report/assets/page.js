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
  const coordinates = data.toScale ? position : [];
  const metres = coordinates.map((at) => `${number(at, 1)} m`);
  return {
    cells: [html("span", { title: name }, [name]), ...metres, rate(sent)],
    keys: [name, ...coordinates, sent],
  };
}

function showTables() {
  const nodes = [...nodesOf(data.sides[1]).values()];
  const columns = ["Sensor", "Before", "After", "Change", "", "Sends"];
  const sensors = new SortableTable(byId("sensors"), columns, 1);
  sensors.filterBy(byId("find"));
  sensors.show(nodes.filter((node) => node.role === "sensor").map(sensorRow));

  const relays = nodes.filter((node) => node.kind === "relay").map(relayRow);
  const headings = ["Relay", ...(data.toScale ? ["x", "y"] : []), "Forwards"];
  byId("relay-list").hidden = !relays.length;
  new SortableTable(byId("relays"), headings, 0).show(relays);
  showLinks(data.sides[1].links);
}

showSummary();
showSides();
showLegend();
if (data.moments.length) new Timeline();
showTables();
