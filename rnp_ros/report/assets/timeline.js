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
    this.curve = new DeliveryCurve(byId("curve"), (time) => `${number(time)} s`);
    const points = moments.map((m) => [m.time, m.delivery?.share, m.predicted?.share]);
    this.curve.show(points, [this.start, this.end], events.map(({ time }) => time));
    byId("curve").addEventListener("click", ({ x }) => this.jump(this.curve.timeAt(x)));
    this.show(this.end);
  }

  show(time) {
    this.slider.value = this.time = clamp(time, this.start, this.end);
    const past = data.moments.filter((moment) => moment.time <= this.time);
    const moment = past.at(-1);
    if (moment !== this.map.view) {
      const trails = new Map(moment.relays.map(([id]) => [id, []]));
      for (const [id, at] of past.flatMap(({ relays }) => relays)) trails.get(id)?.push(at);
      this.map.show(moment, [...trails.values()]);
    }
    byId("clock").textContent = `${number(this.time)} s of ${number(this.end)} s`;
    byId("delivery-now").textContent = moment.delivery?.text ?? "–";
    byId("predicted-now").textContent = moment.predicted ? `predicted ${moment.predicted.text}` : "";
    this.curve.point(this.time);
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
