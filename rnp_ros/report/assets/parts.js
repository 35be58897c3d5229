// The legend and the table of links, which the report and the live page both have.

function showLegend() {
  const sample = (kind) => svg("svg", { viewBox: "-2 -2 4 4" }, [mark(kind)]);
  const kinds = KINDS.filter((kind) => data.kinds.includes(kind));
  byId("kinds").replaceChildren(...kinds.map((kind) => html("span", {}, [sample(kind), kind])));
  const limit = `congested over ${number(data.congestionLimit)}`;
  byId("hottest").textContent = `${rate(data.hottest)} (${limit})`;
  byId("heaviest").textContent = rate(data.heaviestRoute);
}

for (const box of document.querySelectorAll("[data-layer]")) {
  const hide = () => document.body.classList.toggle(`no-${box.dataset.layer}`, !box.checked);
  box.addEventListener("change", hide);
}
for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-fit", 0]]) {
  byId(id).addEventListener("click", () => moveCamera(camera.centre, camera.zoom * factor));
}

function linkRow(link) {
  const [name, { measured, expected, verdict, inUse }] = [linkName(link.ends), link];
  const points = verdict === "unmeasured" ? 0 : Math.round(100 * (measured - expected));
  const change = points ? `${points > 0 ? "+" : "−"}${Math.abs(points)}` : "";
  return {
    cells: [
      html("span", { title: name }, [name]),
      measurement(link),
      percent(expected),
      html("span", SURPRISES.includes(verdict) ? { class: verdict } : {}, [change]),
      inUse ? "yes" : "no",
    ],
    keys: [name, measured, expected, verdict === "failed" ? -999 : points, Number(!inUse)],
  };
}

const linkTable = new SortableTable(byId("links"), ["Link", "Measured", "Expected", "Gap", "Used"], 3);

function showLinks(links) {
  byId("link-list").hidden = byId("link-key").hidden = !links.length;
  linkTable.show(links.map(linkRow));
}
