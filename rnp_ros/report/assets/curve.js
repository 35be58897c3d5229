// Delivery over time, with the prediction as a dashed line.

const [CURVE_LEFT, CURVE_RIGHT] = [62, 8]; // margins that put its ends above those of a slider
const TICK_ROOM = 125; // pixels

class DeliveryCurve {
  /** `label` words a time. `unit` is the time, such as a minute, of which ticks are multiples. */
  constructor(element, label, unit = 1) {
    Object.assign(this, { element, label, unit, cursor: svg("line", { class: "cursor" }) });
    new ResizeObserver(() => this.draw()).observe(element);
  }

  /** Points are `[time, delivered, predicted]`. A missing share leaves a gap. */
  show(points, [start, end], eventTimes = []) {
    Object.assign(this, { points, start, end, eventTimes });
    this.draw();
  }

  x(time) {
    const width = this.element.clientWidth - CURVE_LEFT - CURVE_RIGHT;
    return CURVE_LEFT + (width * (time - this.start)) / (this.end - this.start || 1);
  }

  y(share) {
    return 8 + (this.element.clientHeight - 34) * (1 - share);
  }

  timeAt(screenX) {
    const along = screenX - this.element.getBoundingClientRect().x - CURVE_LEFT;
    return this.start + along / (this.x(this.start + 1) - CURVE_LEFT);
  }

  /** Put the cursor at a time. */
  point(time) {
    this.time = time;
    const x = this.x(time);
    filled(this.cursor, { x1: x, x2: x, y1: this.y(1), y2: this.y(0) }, []);
  }

  draw() {
    const parts = this.axes();
    for (const run of this.runs(1)) {
      const foot = [run.at(-1)[0], this.y(0), run[0][0], this.y(0)];
      parts.push(svg("polygon", { class: "area", points: [...run, ...foot].join(" ") }));
      parts.push(svg("polyline", { class: "line", points: run.join(" ") }));
    }
    for (const run of this.runs(2)) {
      parts.push(svg("polyline", { class: "predicted", points: run.join(" ") }));
    }
    this.element.replaceChildren(svg("g", {}, parts), this.cursor);
    if (this.time !== undefined) this.point(this.time);
  }

  /** The unbroken stretches of one column of the points, on the screen. */
  runs(column) {
    const runs = [[]];
    for (const point of this.points) {
      if (typeof point[column] !== "number") runs.push([]);
      else runs.at(-1).push([this.x(point[0]), this.y(point[column])]);
    }
    return runs.filter((run) => run.length);
  }

  axes() {
    const parts = [];
    for (const share of [0, 0.25, 0.5, 0.75, 1]) {
      const [x, y] = [this.x(this.start), this.y(share)];
      parts.push(svg("line", { class: "rule", x1: x, x2: this.x(this.end), y1: y, y2: y }));
      parts.push(svg("text", { x: x - 8, y: y + 4, "text-anchor": "end" }, [percent(share)]));
    }
    const ticks = clamp((this.x(this.end) - CURVE_LEFT) / TICK_ROOM, 1, 3); // up to 2.5 times this
    const step = this.unit * roundStep(Math.max((this.end - this.start) / this.unit / ticks, 1));
    for (let time = Math.ceil(this.start / step) * step; time <= this.end; time += step) {
      const under = { x: this.x(time), y: this.y(0) + 21, "text-anchor": "middle" };
      parts.push(svg("text", under, [this.label(time)]));
    }
    for (const time of this.eventTimes) {
      const x = this.x(clamp(time, this.start, this.end));
      parts.push(svg("line", { class: "event", x1: x, x2: x, y1: this.y(0), y2: this.y(0) + 7 }));
    }
    return parts;
  }
}
