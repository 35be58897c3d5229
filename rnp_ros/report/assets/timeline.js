// A run: the slider, the delivery curve and the list of events, with a map that follows them.

const PLAY_SECONDS = 20; // for the whole run

class Timeline {
  constructor() {
    const { moments, events } = data;
    [this.start, this.end] = [moments[0].time, moments.at(-1).time];
    byId("run").hidden = false;
    this.map = new NetworkMap(byId("run-map"), "The network at the chosen time");
    this.slider = filled(byId("time"), { min: this.start, max: this.end }, []);
    this.slider.addEventListener("input", () => this.jump(this.slider.valueAsNumber));
    byId("play").addEventListener("click", () => (this.playing ? this.pause() : this.play()));
    this.buttons = events.map(({ time, text }) => {
      const when = html("span", { class: "muted" }, [`${number(time)} s`]);
      const button = html("button", {}, [when, html("span", {}, [text])]);
      const following = moments.find((moment) => moment.time >= time) ?? moments.at(-1);
      button.addEventListener("click", () => this.jump(following.time));
      byId("events").append(html("li", {}, [button]));
      return button;
    });
    this.curve = byId("curve");
    this.cursor = svg("line", { class: "cursor" });
    this.curve.addEventListener("click", ({ x }) => {
      const along = x - this.curve.getBoundingClientRect().x - this.x(this.start);
      this.jump(this.start + along / (this.x(this.start + 1) - this.x(this.start)));
    });
    this.show(this.end);
    new ResizeObserver(() => this.drawCurve()).observe(this.curve);
  }

  // The margins put the curve's ends above those of the slider.
  x(time) {
    return 62 + ((this.curve.clientWidth - 70) * (time - this.start)) / (this.end - this.start || 1);
  }

  y(share) {
    return 8 + (this.curve.clientHeight - 34) * (1 - share);
  }

  drawCurve() {
    const known = data.moments.filter((moment) => moment.delivery);
    const points = known.map(({ time, delivery }) => [this.x(time), this.y(delivery.share)]);
    const foot = known.length ? [points.at(-1)[0], this.y(0), points[0][0], this.y(0)] : [];
    const parts = [];
    for (const share of [0, 0.25, 0.5, 0.75, 1]) {
      const [x, y] = [this.x(this.start), this.y(share)];
      parts.push(svg("line", { class: "rule", x1: x, x2: this.x(this.end), y1: y, y2: y }));
      parts.push(svg("text", { x: x - 8, y: y + 4, "text-anchor": "end" }, [`${100 * share}%`]));
    }
    const step = roundStep(Math.max((this.end - this.start) / 3, 1));
    for (let time = Math.ceil(this.start / step) * step; time <= this.end; time += step) {
      const position = { x: this.x(time), y: this.y(0) + 21, "text-anchor": "middle" };
      parts.push(svg("text", position, [`${number(time)} s`]));
    }
    for (const { time } of data.events) {
      const x = this.x(clamp(time, this.start, this.end));
      parts.push(svg("line", { class: "event", x1: x, x2: x, y1: this.y(0), y2: this.y(0) + 7 }));
    }
    parts.push(svg("polygon", { class: "area", points: [...points, ...foot].join(" ") }));
    parts.push(svg("polyline", { class: "line", points: points.join(" ") }));
    this.curve.replaceChildren(svg("g", {}, parts), this.cursor);
    this.show(this.time);
  }

  show(time) {
    this.slider.value = this.time = clamp(time, this.start, this.end);
    const past = data.moments.filter((moment) => moment.time <= this.time);
    const moment = past.at(-1);
    if (moment !== this.map.view) {
      const trails = new Map(moment.relays.map(([id]) => [id, []]));
      for (const { relays } of past) for (const [id, position] of relays) trails.get(id)?.push(position);
      this.map.show(moment, [...trails.values()]);
    }
    byId("clock").textContent = `${number(this.time)} s of ${number(this.end)} s`;
    byId("delivery-now").textContent = moment.delivery?.text ?? "–";
    const x = this.x(this.time);
    filled(this.cursor, { x1: x, x2: x, y1: this.y(1), y2: this.y(0) }, []);
    this.markEvents(data.events.findLastIndex((event) => event.time <= this.time));
  }

  markEvents(latest) {
    if (latest === this.latest) return;
    this.latest = latest;
    this.buttons.forEach((button, k) => {
      button.className = k === latest ? "latest" : k > latest ? "to-come" : "";
    });
    const list = byId("events"); // scrollIntoView would move the whole page too
    list.scrollTop = (this.buttons[latest]?.offsetTop ?? 0) - list.clientHeight / 2;
  }

  jump(time) {
    this.pause();
    this.show(time);
  }

  play() {
    const [from, began] = [this.time < this.end ? this.time : this.start, performance.now()];
    const step = () => {
      const played = (performance.now() - began) / 1000 / PLAY_SECONDS;
      this.show(from + played * (this.end - this.start));
      if (this.time < this.end) this.playing = requestAnimationFrame(step);
      else this.pause();
    };
    byId("play").textContent = "Pause";
    step();
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    byId("play").textContent = "Play";
  }
}
