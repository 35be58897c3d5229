// The maps. They share one camera, and are redrawn in screen pixels so that marks keep their size.

const CIRCLE = "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0";
const SHAPES = {
  sensor: CIRCLE,
  "cut off": CIRCLE,
  dead: "M-.6-1.2 0-.6.6-1.2 1.2-.6.6 0 1.2.6.6 1.2 0 .6-.6 1.2-1.2.6-.6 0-1.2-.6Z",
  "base station": "M-1.35-1.35h2.7v2.7h-2.7Z",
  robot: "M0-1.45 1.45 0 0 1.45-1.45 0Z",
  relay: "M0-1.75 1.75 0 0 1.75-1.75 0Z",
};
const KINDS = Object.keys(SHAPES); // in the order drawn
const SURPRISES = ["stronger", "weaker", "failed"]; // the verdicts on links that are drawn
const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0]]; // where a name may go, in order of preference

let extent, middle;
const camera = { centre: [0, 0], zoom: 1 };
const maps = [];

/** Take the picture's edges from the data. On a live page they grow with the robots' reach. */
function takeBounds() {
  const { left, right, bottom, top } = data.bounds;
  extent = [right - left, top - bottom];
  middle = [(left + right) / 2, (bottom + top) / 2];
  if (camera.zoom === 1) camera.centre = middle;
}
takeBounds();

function moveCamera(centre, zoom) {
  camera.zoom = clamp(zoom, 1, 200);
  const slack = extent.map((size) => (size / 2) * (1 - 1 / camera.zoom));
  camera.centre = centre.map((at, k) => clamp(at, middle[k] - slack[k], middle[k] + slack[k]));
  cancelAnimationFrame(camera.redraw);
  camera.redraw = requestAnimationFrame(() => maps.forEach((map) => map.draw()));
}

function mark(kind, attributes = {}) {
  return svg("path", { class: `mark ${kind.replace(" ", "-")}`, d: SHAPES[kind], ...attributes });
}

/** Each node of a view, by its index: where it is, how it is marked, and what it sends. */
function nodesOf(view) {
  const traffic = data.traffics[view.traffic];
  const nodes = new Map();
  const add = (id, position, kind, goal) =>
    nodes.set(id, { ...data.nodes[id], id, position, kind, goal, sent: 0, linked: [] });
  data.nodes.forEach(({ position, role }, id) => {
    if (position) add(id, position, role === "base" ? "base station" : "sensor");
  });
  for (const [id, position, goal] of view.relays) add(id, position, "robot", goal);
  for (const [sender, receiver, load] of traffic.routes) {
    const [node, next] = [nodes.get(sender), nodes.get(receiver)];
    node.linked.push(next.position);
    next.linked.push(node.position);
    node.sent += load;
    if (node.role === "relay" && load > 0) node.kind = "relay";
  }
  for (const id of traffic.cutOff) nodes.get(id).kind = "cut off";
  for (const id of view.dead) if (nodes.has(id)) nodes.get(id).kind = "dead";
  return nodes;
}

const linkName = ([sender, receiver]) => `${data.nodes[sender].name} → ${data.nodes[receiver].name}`;

function measurement({ measured, deviation, verdict }) {
  if (verdict === "failed" || verdict === "unmeasured") return verdict;
  return `${percent(measured)} ± ${number(100 * deviation)}`;
}

function linkFacts(route, link) {
  return [
    linkName(route ?? link.ends),
    route && rate(route[2]),
    link && `${measurement(link)}, expected ${percent(link.expected)}`,
  ].filter(Boolean);
}

class NetworkMap {
  constructor(parent, description) {
    this.element = svg("svg", { class: "map", role: "img", "aria-label": description });
    this.element.classList.toggle("mapped", Boolean(data.floor));
    this.floor = svg("image", data.floor ? { href: data.floor.image } : {});
    this.heat = svg("image", { class: "layer-heat" });
    this.drawing = svg("g");
    this.element.append(this.floor, this.heat, this.drawing);
    parent.append(this.element);
    maps.push(this);
    this.listen();
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  /** `trails` are the ways that robots have come, as lists of positions. */
  show(view, trails = []) {
    Object.assign(this, { view, trails, nodes: nodesOf(view) });
    this.traffic = data.traffics[view.traffic];
    this.element.style.aspectRatio = extent[0] / extent[1];
    this.heat.setAttribute("href", this.traffic.heat);
    this.draw();
  }

  project([x, y]) {
    return [
      this.width / 2 + (x - camera.centre[0]) * this.scale,
      this.height / 2 - (y - camera.centre[1]) * this.scale,
    ];
  }

  line(from, to, attributes) {
    const [[x1, y1], [x2, y2]] = [this.project(from), this.project(to)];
    return svg("line", { x1, y1, x2, y2, ...attributes });
  }

  draw() {
    [this.width, this.height] = [this.element.clientWidth, this.element.clientHeight];
    if (!this.width || !this.height) return;
    this.scale = camera.zoom * Math.min(this.width / extent[0], this.height / extent[1]);
    this.radius = clamp(0.13 * data.spacing * this.scale, 1.3, 6.5);
    this.element.classList.toggle("zoomed", camera.zoom > 1);
    if (data.floor) this.stretch(this.floor, data.floor);
    this.stretch(this.heat, data.bounds);
    this.routes = this.traffic.routes.map(([sender, receiver, , width], route) =>
      this.line(this.nodes.get(sender).position, this.nodes.get(receiver).position, {
        "stroke-width": width * Math.max(this.radius, 3),
        "data-route": route,
      }),
    );
    const inSight = [...this.nodes.values()]
      .map((node) => ({ ...node, at: this.project(node.position) }))
      .filter(({ at: [x, y] }) => x > -9 && y > -9 && x < this.width + 9 && y < this.height + 9)
      .sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
    this.drawing.replaceChildren(
      svg("g", { class: "layer-links" }, this.links()),
      svg("g", { class: "layer-routes" }, this.routes),
      svg("g", { class: "proposal" }, this.proposal()),
      svg("g", {}, this.journeys()),
      svg("g", {}, inSight.map((node) => this.mark(node))),
      svg("g", { class: "layer-names" }, this.names(inSight.reverse())),
      svg("g", {}, data.toScale ? this.scaleBar() : []),
    );
    this.trace(this.traced);
  }

  stretch(image, { left, right, bottom, top }) {
    const [x, y] = this.project([left, top]);
    const [width, height] = [(right - left) * this.scale, (top - bottom) * this.scale];
    filled(image, { x, y, width, height, preserveAspectRatio: "none" }, []);
  }

  /** A halo under each route that is not as expected, and a dashed line where there is no route. */
  links() {
    return this.view.links.flatMap(({ ends, verdict, inUse }, link) => {
      if (!SURPRISES.includes(verdict)) return [];
      const [from, to] = ends.map((id) => this.nodes.get(id).position);
      return this.line(from, to, {
        class: inUse ? verdict : `${verdict} unused`,
        "stroke-width": inUse ? 1.9 * Math.max(this.radius, 3) : verdict === "failed" ? 3 : 1.5,
        "data-link": link,
      });
    });
  }

  /** The sites of a plan that waits for approval, and its routes through them. */
  proposal() {
    if (!this.view.proposal || !data.toScale) return [];
    const { sites, routes } = this.view.proposal;
    const marks = sites.flatMap(([label, position]) => {
      const [x, y] = this.project(position);
      const name = svg("text", { class: "of-relay", x, y: y + 22 }, [`${label}?`]);
      return [svg("circle", { cx: x, cy: y, r: 9 }), name];
    });
    return [...routes.map(([from, to]) => this.line(from, to, {})), ...marks];
  }

  journeys() {
    const parts = this.trails.map((trail) =>
      svg("polyline", { class: "trail", points: trail.map((p) => this.project(p)).join(" ") }),
    );
    for (const { kind, position, goal } of this.nodes.values()) {
      if (kind !== "robot" || !goal) continue;
      const [cx, cy] = this.project(goal);
      parts.push(svg("circle", { class: "goal", cx, cy, r: 10 }));
      parts.push(this.line(position, goal, { class: "goal" }));
    }
    return parts;
  }

  mark({ id, kind, role, at }) {
    const size = role === "sensor" && kind !== "dead" ? this.radius : Math.max(this.radius, 4);
    const element = mark(kind, { transform: `translate(${at}) scale(${size})`, "data-node": id });
    if (kind === "sensor" && this.view.byNode) {
      element.style.fill = this.view.byNode[id]?.colour ?? "var(--quiet)";
    }
    return element;
  }

  /** Name what there is room for, in the order given, and clear of routes where possible. */
  names(nodes) {
    const having = (role) => nodes.filter((node) => node.role === role);
    if (having("sensor").length > data.mostNamed) {
      const few = (role) => (having(role).length > data.mostNamed ? [] : having(role));
      nodes = [...few("base"), ...(this.view.namesRobots ? few("relay") : [])];
    }
    const gap = 1.5 * Math.max(this.radius, 4) + 1;
    const taken = nodes.map(({ at }) => [...at, gap - 2, gap - 2]); // centres and half sizes
    return nodes.flatMap((node) => {
      const [across, up] = [3.2 * node.label.length, 5.5];
      const fits = ([x, y]) =>
        y > up && y < this.height - up &&
        taken.every(([a, b, w, h]) => Math.abs(x - a) >= across + w || Math.abs(y - b) >= up + h);
      const spot = [...SIDES]
        .sort((one, other) => this.isCrossed(node, one) - this.isCrossed(node, other))
        .map(([x, y]) => [node.at[0] + x * (gap + across), node.at[1] + y * (gap + up)])
        .map(([x, y]) => [clamp(x, across, this.width - across), y])
        .find(fits);
      if (!spot) return [];
      taken.push([...spot, across, up]);
      return svg("text", { class: `of-${node.role}`, x: spot[0], y: spot[1] + 4 }, [node.label]);
    });
  }

  isCrossed({ at, linked }, [x, y]) {
    return linked.some((position) => {
      const [dx, dy] = this.project(position).map((end, k) => end - at[k]);
      return x * dx + y * dy > 0.7 * Math.hypot(dx, dy);
    });
  }

  scaleBar() {
    const metres = roundStep(this.width / 6 / this.scale);
    const [end, y] = [12 + metres * this.scale, this.height - 12];
    return [
      svg("line", { class: "scale-bar backing", x1: 12, x2: end, y1: y, y2: y }),
      svg("line", { class: "scale-bar", x1: 12, x2: end, y1: y, y2: y }),
      svg("text", { x: end + 5, y: y + 4 }, [`${Number(metres.toPrecision(1))} m`]),
    ];
  }

  listen() {
    this.element.addEventListener("pointermove", (event) => {
      if (!event.buttons || camera.zoom === 1) return this.describe(event);
      const [x, y] = camera.centre;
      moveCamera([x - event.movementX / this.scale, y + event.movementY / this.scale], camera.zoom);
    });
    this.element.addEventListener("pointerdown", (event) => this.describe(event));
    this.element.addEventListener("pointerleave", (event) => this.describe(event));
    this.element.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return; // a plain wheel scrolls the page; a pinch counts as Ctrl
      event.preventDefault();
      const box = this.element.getBoundingClientRect();
      const offset = [event.x - box.x - this.width / 2, box.y + this.height / 2 - event.y];
      const zoom = clamp(camera.zoom * Math.exp(-clamp(event.deltaY, -30, 30) / 100), 1, 200);
      const shift = (1 - camera.zoom / zoom) / this.scale; // keeps the spot under the pointer
      moveCamera(camera.centre.map((at, k) => at + offset[k] * shift), zoom);
    });
  }

  describe({ target, x, y }) {
    const node = this.nodes.get(Number(target.dataset.node));
    const route = this.traffic.routes[target.dataset.route];
    const isUnder = ({ ends }) => ends[0] === route?.[0] && ends[1] === route?.[1];
    const link = this.view.links[target.dataset.link] ?? this.view.links.find(isUnder);
    const tip = byId("tip");
    for (const map of maps) if (map.traced !== node?.id) map.trace(node?.id);
    tip.hidden = !node && !route && !link;
    if (tip.hidden) return;
    const [heading, ...lines] = node ? this.facts(node) : linkFacts(route, link);
    tip.replaceChildren(html("b", {}, [heading]), ...lines.map((line) => html("div", {}, [line])));
    tip.style.left = `${Math.min(x + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(y + 14, innerHeight - tip.offsetHeight - 8)}px`;
  }

  facts({ id, name, kind, role, sent }) {
    if (kind === "dead" || kind === "robot") return [name, kind];
    const [delivery, nearby] = [this.view.byNode?.[id], this.traffic.nearby[id]];
    return [
      name,
      delivery ? `${kind}, ${delivery.text} delivered` : kind,
      role !== "base" && `sends ${rate(sent)}`,
      `${rate(nearby)} sent nearby`,
    ].filter(Boolean);
  }

  /** Bring out the routes that a node's packets take. */
  trace(id) {
    this.traced = id;
    const reached = new Set([id]);
    for (const at of reached) {
      for (const [sender, next] of this.traffic.routes) if (sender === at) reached.add(next);
    }
    this.element.classList.toggle("tracing", reached.size > 1);
    this.traffic.routes.forEach(([sender], k) =>
      this.routes[k].classList.toggle("traced", reached.has(sender)),
    );
  }
}
