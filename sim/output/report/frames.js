// The table of frames. Only the rows in sight exist as elements, and a filter looks at each distinct row once.
class FrameTable {
  static ROW = 22;
  static IN_SIGHT = 20;
  static TALLEST = 8e6; // browsers cut an element off at some millions of pixels

  constructor(onPick) {
    this.onPick = onPick;
    this.box = byId("frames");
    this.box.onscroll = () => this.draw();
    byId("filter").oninput = () => this.filter();
  }

  show(run, verdict) {
    const count = run.chunks.reduce((sum, chunk) => sum + chunk.rows.length / 2, 0);
    this.times = new Float64Array(count);
    this.kindOf = new Uint32Array(count);
    this.kinds = [];
    this.texts = this.chosen = undefined;
    this.leftOut = run.left_out;
    let row = 0;
    for (const chunk of run.chunks) {
      for (let i = 0, time = chunk.t; i < chunk.rows.length; i += 2, row++) {
        this.times[row] = time += chunk.rows[i];
        this.kindOf[row] = this.kinds.length + chunk.rows[i + 1];
      }
      this.kinds.push(...chunk.kinds);
    }
    this.filter();
    if (verdict.result === "failed") this.goTo(verdict.t);
  }

  filter() {
    const query = byId("filter").value;
    if (query) this.texts ??= this.kinds.map((kind) => kind.slice(1).join(" ").toLowerCase());
    const fits = query ? this.texts.map(matcher(query)) : undefined;
    const shown = new Uint32Array(this.times.length);
    let count = 0;
    for (let row = 0; row < shown.length; row++) if (!fits || fits[this.kindOf[row]]) shown[count++] = row;
    this.shown = shown.subarray(0, count);
    byId("count").textContent = `${number(count)} of ${number(shown.length)} rows` +
      (this.leftOut ? `; ${number(this.leftOut)} behind the first 2,000 are left out, to bound this file` : "");
    this.hidden = Math.max(0, count - FrameTable.IN_SIGHT);
    this.range = Math.min(this.hidden * FrameTable.ROW, FrameTable.TALLEST);
    byId("spacer").style.height = `${this.range}px`;
    this.box.scrollTop = 0;
    this.draw();
  }

  goTo(time) {
    const place = Math.max(0, countUpTo(this.shown.length, (i) => this.times[this.shown[i]], time) - 1);
    this.chosen = this.shown[place];
    this.box.scrollTop = ((place - FrameTable.IN_SIGHT / 2) / (this.hidden || 1)) * this.range;
    this.draw();
  }

  draw() {
    const first = Math.round(Math.min(1, this.box.scrollTop / (this.range || 1)) * this.hidden);
    byId("rows").replaceChildren(...Array.from(this.shown.subarray(first, first + FrameTable.IN_SIGHT), (row) => {
      const [kind, ...cells] = this.kinds[this.kindOf[row]];
      const line = make("div", `row ${kind} ${row === this.chosen ? "chosen" : ""}`,
        ...[seconds(this.times[row]), ...cells].map((text) => make("span", "", text)));
      line.title = cells.at(-1);
      line.onclick = () => {
        this.chosen = row;
        this.draw();
        this.onPick(this.times[row]);
      };
      return line;
    }));
  }
}
