// Lanes over time, on a canvas. Times are nanoseconds. A lane's points are [time, value, text].
class Timeline {
  static LEFT = 230;
  static TOP = 24;
  static LANE = 26;
  static MOST_LANES = 60;

  constructor(onPick) {
    this.canvas = byId("timeline");
    const timeAt = (event) => this.timeAt(event.offsetX);
    const focus = () => (this.cursor >= this.from && this.cursor <= this.to ? this.cursor : (this.from + this.to) / 2);
    byId("zoom-in").onclick = () => this.zoom(0.5, focus());
    byId("zoom-out").onclick = () => this.zoom(2, focus());
    byId("zoom-all").onclick = () => this.view(0, this.end);
    byId("lane-filter").oninput = () => this.draw();
    addEventListener("resize", () => this.run && this.draw());
    this.canvas.onwheel = (event) => {
      if (event.offsetX < Timeline.LEFT) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 0.8 : 1.25, timeAt(event));
    };
    this.canvas.onpointerdown = (event) => {
      this.grip = { x: event.offsetX, time: timeAt(event), moved: false };
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointermove = (event) => {
      if (!this.grip || (!this.grip.moved && Math.abs(event.offsetX - this.grip.x) < 4)) return;
      this.grip.moved = true;
      this.view(this.from + this.grip.time - timeAt(event), this.to - this.from);
    };
    this.canvas.onpointerup = (event) => {
      if (this.grip && !this.grip.moved && event.offsetX >= Timeline.LEFT) {
        this.point(timeAt(event));
        onPick(this.cursor);
      }
      this.grip = null;
    };
  }

  show(run, verdict) {
    this.run = run;
    this.end = Math.max(verdict.t, 1000);
    this.failed = verdict.result === "failed";
    this.cursor = undefined;
    const load = run.load.map((share, i) => [i * run.slice, share, `${(100 * share).toFixed(1)} %`]);
    load.push([load.length * run.slice, 0, "0 %"]);
    this.lanes = [{ name: "bus load", kind: "load", points: load }, ...run.lanes];
    for (const lane of this.lanes) {
      lane.low = lane.points.reduce((low, point) => Math.min(low, point[1] ?? low), 0);
      lane.high = lane.points.reduce((high, point) => Math.max(high, point[1] ?? high), lane.low);
    }
    this.lanes[0].name += ` (peak ${(100 * this.lanes[0].high).toFixed(0)} %)`;
    this.view(0, this.end);
  }

  point(time) {
    this.cursor = time;
    const span = this.to - this.from;
    this.view(time < this.from || time > this.to ? time - span / 2 : this.from, span);
  }

  zoom(factor, around) {
    const span = Math.max(1000, (this.to - this.from) * factor);
    this.view(around - ((around - this.from) * span) / (this.to - this.from), span);
  }

  view(from, span) {
    span = Math.min(span, this.end);
    this.from = Math.max(0, Math.min(from, this.end - span));
    this.to = this.from + span;
    byId("span").textContent = `${seconds(this.from)} s to ${seconds(this.to)} s`;
    this.draw();
  }

  get width() { return Math.max(1, this.canvas.clientWidth - Timeline.LEFT - 8); }
  timeAt(x) { return this.from + ((x - Timeline.LEFT) / this.width) * (this.to - this.from); }
  xOf(time) {
    return Timeline.LEFT + Math.max(0, Math.min(1, (time - this.from) / (this.to - this.from))) * this.width;
  }

  draw() {
    const { LANE, TOP, MOST_LANES } = Timeline;
    const matches = matcher(byId("lane-filter").value);
    const wanted = this.lanes.filter((lane) => matches(lane.name.toLowerCase()));
    const lanes = wanted.slice(0, MOST_LANES);
    byId("timeline-note").textContent =
      (wanted.length > lanes.length ? `${wanted.length - lanes.length} more signals need the filter. ` : "") +
      "The wheel zooms, dragging pans, and a click shows the values and frames at that time. " +
      "Signals that never changed are left out.";
    const height = TOP + lanes.length * LANE + 2;
    this.canvas.style.height = `${height}px`;
    this.canvas.width = this.canvas.clientWidth * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    const pen = this.canvas.getContext("2d");
    const style = getComputedStyle(document.body);
    this.colour = (name) => style.getPropertyValue(`--${name}`);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `12px ${style.fontFamily}`;
    pen.textBaseline = "middle";
    this.drawAxis(pen, height);
    lanes.forEach((lane, i) => this.drawLane(pen, lane, TOP + i * LANE));
    for (const [time, colour] of [[this.failed ? this.end : undefined, "bad"], [this.cursor, "ink"]]) {
      pen.fillStyle = this.colour(colour);
      if (time >= this.from && time <= this.to) pen.fillRect(this.xOf(time) - 0.75, TOP - 6, 1.5, height);
    }
  }

  drawAxis(pen, height) {
    const rough = ((this.to - this.from) * 100) / this.width;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => power * factor >= rough);
    const digits = Math.max(0, 9 - Math.floor(Math.log10(step) + 1e-9));
    for (let n = Math.ceil(this.from / step), left = 100; n * step <= this.to && left > 0; n++, left--) {
      const x = Math.round(this.xOf(n * step));
      const label = `${((n * step) / 1e9).toFixed(digits)} s`;
      pen.fillStyle = this.colour("line");
      pen.fillRect(x, 2, 1, height);
      pen.fillStyle = this.colour("faint");
      if (x + pen.measureText(label).width < this.canvas.clientWidth - 4) pen.fillText(label, x + 4, 9);
    }
  }

  drawLane(pen, lane, top) {
    const { LANE, LEFT } = Timeline;
    const { points } = lane;
    const indexAt = (time) => countUpTo(points.length, (i) => points[i][0], time) - 1;
    const value = this.cursor === undefined ? "" : points[indexAt(this.cursor)]?.[2] ?? "";
    const valueWidth = Math.min(90, pen.measureText(value).width);
    pen.fillStyle = this.colour("line");
    pen.fillRect(0, top + LANE, this.canvas.clientWidth, 1);
    pen.fillStyle = this.colour(lane.kind === "fault" ? "bad" : "ink");
    pen.fillText(lane.name, 0, top + LANE / 2, LEFT - 16 - valueWidth);
    pen.fillStyle = this.colour("accent");
    pen.fillText(value, LEFT - 8 - valueWidth, top + LANE / 2, 90);

    const bottom = top + LANE - 4;
    const yOf = (level) => bottom - ((level - lane.low) / (lane.high - lane.low || 1)) * (LANE - 8);
    const trace = new Path2D();
    const area = new Path2D();
    for (let i = Math.max(0, indexAt(this.from)); i < points.length && points[i][0] <= this.to; i++) {
      const [time, level, text] = points[i];
      const left = this.xOf(time);
      const right = this.xOf(points[i + 1]?.[0] ?? this.to);
      if (lane.kind === "fault") {
        if (level) this.drawBand(pen, left, Math.max(right, left + 1), top, text, "bad");
      } else if (lane.kind === "text" || level === null) {
        const tone = text === "off" && !lane.name.endsWith(".state") ? "faint" : toneOf(text) ?? "accent";
        this.drawBand(pen, left, right, top, text, tone);
        trace.moveTo(right, bottom);
      } else {
        trace.lineTo(left, yOf(level));
        trace.lineTo(right, yOf(level));
        if (right - left > 0.05) area.rect(left, yOf(level), right - left, bottom - yOf(level));
      }
    }
    pen.strokeStyle = pen.fillStyle = this.colour(lane.kind === "logic" ? "good" : "accent");
    pen.stroke(trace);
    pen.globalAlpha = 0.16;
    pen.fill(area);
    pen.globalAlpha = 1;
  }

  drawBand(pen, left, right, top, text, tone) {
    if (right <= left) return;
    pen.fillStyle = this.colour(tone);
    pen.fillRect(left, top + 4, 1, Timeline.LANE - 7);
    if (right - left < 1) return;
    if (right - left > pen.measureText(text).width + 10) pen.fillText(text, left + 6, top + Timeline.LANE / 2 + 1);
    pen.globalAlpha = 0.16;
    pen.fillRect(left, top + 4, right - left, Timeline.LANE - 7);
    pen.globalAlpha = 1;
  }
}
