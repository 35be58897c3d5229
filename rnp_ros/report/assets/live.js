// The live page: ask for the state every second, redraw, and say so when it has stopped coming.

const [POLL_MS, STALE_MS] = [1000, 5000];
const SHORTEST_CURVE = 120; // seconds

const map = new NetworkMap(byId("live-map"), "The network now");
const minutesAgo = (time) => (time ? `−${number(-time / 60)} min` : "now");
const curve = new DeliveryCurve(byId("curve"), minutesAgo, 60);
const moteTable = new SortableTable(byId("motes"), ["Mote", "State", "Delivered", "Sends"], 2);
moteTable.filterBy(byId("find"));
let updatedAt = Date.now(); // not performance.now(), which stops while a phone sleeps

/** Leave an element alone unless it would change, so that its text can be selected. */
function redraw(id, children) {
  const text = children.map((child) => child.outerHTML).join("");
  if (byId(id).innerHTML !== text) byId(id).replaceChildren(...children);
}

const metres = ([x, y]) => `(${number(x, 1)}, ${number(y, 1)})`;

function showFigures() {
  const [{ delivery, predicted }, { fleet }] = [data.moments[0], data];
  const sensors = data.liveness.filter((_, id) => data.nodes[id].role === "sensor");
  const heard = sensors.filter((state) => state === "heard").length;
  const plan = fleet?.plan ? `plan ${fleet.plan} ${fleet.settled ? "settled" : "under way"}` : "";
  const figures = [
    ["Packets delivered", delivery?.text, ""],
    ["Predicted", predicted?.text, ""],
    ["Sensors heard", number(heard), `of ${number(sensors.length)}`],
    ["Fleet", fleet?.mode, plan],
  ];
  redraw("figures", figures.map(([label, value, note]) => {
    const values = [html("b", {}, [value ?? "–"]), " ", html("small", { class: "muted" }, [note])];
    return html("div", {}, [html("dt", {}, [label]), html("dd", {}, values)]);
  }));
}

function showApproval() {
  byId("approval").hidden = !data.proposal;
  if (!data.proposal) return;
  const { number: plan, reason, predicted, sites } = data.proposal;
  const moves = sites.map(([robot, site]) => `${robot} at ${metres(site)}`).join(", ");
  redraw("approval", [
    html("h2", {}, [`Plan ${plan} waits for approval`]),
    html("p", {}, [reason]),
    html("p", {}, [`It predicts ${predicted.text} delivery, with ${moves || "no relays"}.`]),
    html("p", { class: "muted" }, ["Deploy it with ", html("code", {}, ["rnp approve"]), "."]),
  ]);
}

/** Remedies quote commands between backticks. */
const withCode = (text) => text.split("`").map((part, k) => (k % 2 ? html("code", {}, [part]) : part));

function showWarnings() {
  byId("warning-list").hidden = !data.warnings.length;
  redraw("warnings", data.warnings.map(([level, subject, message, remedy]) =>
    html("li", { class: level }, [
      html("p", {}, [html("b", {}, [`${subject}: `]), message]),
      html("p", { class: "muted" }, withCode(remedy)),
    ]),
  ));
}

function robotItem({ name, phase, available, note, position, site }) {
  return html("li", {}, [
    html("b", {}, [name]),
    " ",
    html("span", { class: available ? "phase" : "phase worse" }, [phase]),
    " ",
    html("span", { class: "muted" }, [site ? `site ${site}` : ""]),
    " ",
    html("span", { class: "position muted" }, [position ? metres(position) : "no pose"]),
    " ",
    html("span", { class: "note muted" }, [note]),
  ]);
}

function moteRow({ id, name, role, sent }) {
  const state = data.liveness[id];
  const delivery = state === "dead" ? null : data.sides[0].byNode[id];
  const isLost = state === "dead" || state === "cut off";
  return {
    cells: [
      html("span", { title: name }, [name]),
      html("span", { class: isLost ? "worse" : "" }, [state]),
      role === "base" ? "base" : (delivery?.text ?? "–"),
      role === "base" ? "" : rate(sent),
    ],
    keys: [name, state, isLost ? -1 : (delivery?.share ?? 2), sent], // no figure sorts last
  };
}

function showStaleness() {
  const silence = Date.now() - updatedAt;
  const lost = `rnp watch has sent nothing for ${number(silence / 1000)} s`;
  const cause = silence > STALE_MS ? lost : data.stale;
  byId("stale").hidden = !cause;
  byId("stale").textContent = cause && `Stale: ${cause}.`;
  document.body.classList.toggle("stale", Boolean(cause));
}

function show() {
  const now = { ...data.sides[0], proposal: data.proposal, namesRobots: true };
  showFigures();
  showApproval();
  showWarnings();
  takeBounds();
  map.show(now);
  showLegend();
  const nobody = html("li", { class: "muted" }, ["None reported"]);
  redraw("robots", data.robots.length ? data.robots.map(robotItem) : [nobody]);
  curve.show(data.history, [Math.min(data.history[0][0], -SHORTEST_CURVE), 0]);
  moteTable.show([...map.nodes.values()].filter(({ role }) => role !== "relay").map(moteRow));
  showLinks(now.links);
}

async function poll() {
  const state = await fetch("state.json", { signal: AbortSignal.timeout(STALE_MS) })
    .then((response) => response.json())
    .catch(() => null); // the banner says so soon enough
  setTimeout(poll, POLL_MS);
  if (state && state.edition !== data.edition) return location.reload();
  if (!state || state.update === data.update) return;
  data = { ...state, floor: data.floor };
  show();
  updatedAt = Date.now(); // last, so that a page that fails to draw goes stale
  showStaleness();
}

show();
showStaleness();
setTimeout(poll, POLL_MS);
setInterval(showStaleness, POLL_MS);
