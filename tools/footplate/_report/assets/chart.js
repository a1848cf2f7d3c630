// Charts with zoom and read-out. Every text goes in as text, never as markup.
//
// The page's data has `tables`, each with `columns` and the rows that follow `breaks`, and
// `charts`, each under the id of its figure:
//   table, label, unit, height
//   axes    [{name, column, label, unit, range, cuts}]  the choices for the horizontal; a row whose
//           column is null has no place on that axis
//   lines   [{column, label, style}]
//   band    {low, high, label}
//   level   {y, label}, and guides: a list of such, drawn faintly and only within the scale
//   floating  for a vertical scale that need not hold zero
//   lanes   [{label, column, words: [[text, style] or null], keyed}]  keyed: its word in the legend
//   marks   [{style, label, text, y, at: {column: value}}], and posts likewise
//   stretches  [{label, text, at: {column: [from, to]}}]  shaded behind the lines
//   bars    the same, each drawn with its text below the lanes
//   compressible  to allow a logarithmic scale where the values differ widely

const LEFT_PX = 66;
const NEAR_PX = 7;
const WIDE_RATIO = 15;
const PAPER_PX = 680; // what A4 leaves. Drawn any wider, a chart would shrink and its labels with it.

const onPaper = matchMedia("print");

function add(parent, name, className = "", textContent = "") {
  return parent.appendChild(Object.assign(document.createElement(name), { className, textContent }));
}

class Chart {
  constructor(figure, spec, { columns, breaks }) {
    const known = ({ column }) => columns[column].some((value) => value !== null);
    this.spec = { marks: [], posts: [], stretches: [], bars: [], ...spec, lines: spec.lines.filter(known) };
    Object.assign(this, { figure, columns, breaks: new Set(breaks), dragStart: null, printing: false });
    this.bar = add(figure, "div", "bar");
    this.svg = shape(figure, "svg", { role: "img", "aria-label": spec.label });
    this.tip = Object.assign(add(figure, "div", "tip"), { hidden: true });
    this.listen();
    this.show(spec.axes[0]);
  }

  listen() {
    const { svg } = this;
    svg.onpointerdown = (event) => {
      this.dragStart = this.pixelOf(event);
      svg.setPointerCapture(event.pointerId);
    };
    svg.onpointermove = (event) => this.point(this.pixelOf(event));
    svg.onpointerup = (event) => this.zoom(this.pixelOf(event));
    svg.onpointercancel = () => (this.dragStart = null);
    svg.onpointerleave = () => {
      this.tip.hidden = true;
      this.overlay.replaceChildren();
    };
    svg.ondblclick = () => this.show(this.axis);
    addEventListener("resize", () => this.draw());
    onPaper.addEventListener("change", () => this.draw());
    for (const type of ["beforeprint", "afterprint"]) {
      addEventListener(type, () => {
        this.printing = type === "beforeprint";
        this.draw();
      });
    }
  }

  pixelOf(event) {
    const pixel = event.clientX - this.svg.getBoundingClientRect().left;
    return Math.min(Math.max(pixel, this.plot.left), this.plot.right);
  }

  show(axis, view = null) {
    Object.assign(this, { axis, view: view ?? wholeView(axis), zoomed: view !== null });
    this.draw();
  }

  zoom(pixel) {
    const start = this.dragStart ?? pixel;
    this.dragStart = null;
    const view = [Math.min(start, pixel), Math.max(start, pixel)].map(this.plot.x.folded);
    if (Math.abs(pixel - start) > NEAR_PX && Math.abs(view[1] - view[0]) > 0.01) {
      this.show(this.axis, view);
    }
  }

  layOut() {
    const { spec, axis, columns, breaks } = this;
    const paper = this.printing || onPaper.matches;
    const [left, right] = [LEFT_PX, (paper ? PAPER_PX : Math.max(this.figure.clientWidth, 240)) - 14];
    const top = spec.posts.some(({ style }) => style !== "danger") ? 34 : 18;
    const bottom = top + spec.height * (paper ? 0.8 : 1);
    const x = horizontalScale(axis, this.view, left, right);
    const [stretches, loose] = [spec.stretches, spec.bars].map((all) =>
      all
        .filter(({ at }) => axis.column in at)
        .map((one) => ({ ...one, ends: one.at[axis.column].map(x).sort((a, b) => a - b) }))
        .filter(({ ends }) => ends[1] >= left && ends[0] <= right)
        .map((one) => ({ ...one, from: Math.max(one.ends[0], left), to: Math.min(one.ends[1], right) })),
    );
    const bars = stacked(loose, left, right);
    const laneCount = (spec.lanes?.length ?? 0) + Math.max(0, ...bars.map(({ level }) => level + 1));
    const foot = bottom + (laneCount && 4 + laneCount * LANE_PX);
    const pixels = columns[axis.column].map((value) => (value === null ? null : x(value)));
    const rows = [...pixels.keys()].filter((row) => {
      if (pixels[row] === null) return false;
      const near = [pixels[row - 1] ?? pixels[row], pixels[row], pixels[row + 1] ?? pixels[row]];
      return Math.max(...near) >= left && Math.min(...near) <= right;
    });
    const [marks, posts] = [spec.marks, spec.posts].map((all) =>
      all
        .filter(({ at }) => axis.column in at)
        .map((mark) => ({ ...mark, pixel: x(mark.at[axis.column]) }))
        .filter(({ pixel }) => pixel >= left && pixel <= right),
    );
    const edges = { left, right, top, bottom, foot };
    const plot = { spec, axis, columns, breaks, x, pixels, rows, marks, posts, stretches, bars, ...edges };
    return { ...plot, ...this.fitVertically(plot) };
  }

  fitVertically({ spec, columns, rows, marks, top, bottom }) {
    const known = (name) => rows.map((row) => columns[name][row]).filter((one) => one !== null);
    const limits = spec.band ? [spec.band.low, spec.band.high].flatMap(known) : [];
    const values = spec.lines.flatMap(({ column }) => known(column));
    const fixed = spec.floating && values.length ? [] : [0, ...marks.map(({ y }) => y ?? 0)];
    const all = [...fixed, ...values, ...limits];
    const [low, high] = [Math.min, Math.max].map((pick) => all.reduce((a, b) => pick(a, b)));
    const sizes = limits.map(Math.abs).sort((a, b) => a - b);
    const small = Math.max(sizes[sizes.length >> 2], 0.01);
    const wide = spec.compressible && Math.max(high, -low) > WIDE_RATIO * small;
    const knee = wide ? 10 ** Math.round(Math.log10(small) - 1) : 0;
    return { knee, y: verticalScale(low, high, top, bottom, knee, spec.floating) };
  }

  draw() {
    const { svg } = this;
    const plot = (this.plot = this.layOut());
    const [width, height] = [plot.right - plot.left, plot.foot];
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${plot.right + 14} ${plot.foot + 38}`);
    drawAxes(svg, plot);
    const viewBox = `${plot.left} 0 ${width} ${height}`;
    const clipped = shape(svg, "svg", { x: plot.left, width, height, viewBox });
    drawStretches(clipped, plot);
    drawCuts(clipped, plot);
    drawPosts(svg, plot);
    drawSeries(clipped, plot);
    drawGuides(clipped, plot);
    drawMarks(svg, plot);
    drawLanes(svg, plot);
    drawBars(svg, plot);
    this.overlay = shape(svg, "g", {});
    this.bar.replaceChildren();
    this.drawLegend();
    this.drawButtons();
  }

  drawLegend() {
    const { spec, marks, posts, stretches } = this.plot;
    const entry = (label) => {
      const item = add(this.bar, "span");
      const key = shape(item, "svg", { width: 18, height: 14 });
      item.append(label);
      return key;
    };
    for (const { label, style } of spec.lines.toReversed()) {
      shape(entry(label), "path", { d: "M0 7H18", class: `line ${style}` });
    }
    if (spec.band) shape(entry(spec.band.label), "path", { d: "M0 2h18v10H0Z", class: "band" });
    for (const { column, words, keyed } of spec.lanes?.filter(({ keyed }) => keyed) ?? []) {
      const used = [...new Set(this.columns[column])].map((code) => words[code]).filter(Boolean);
      for (const [text, style] of used) {
        shape(entry(`${keyed} ${text}`), "path", { d: "M4 2h10v10H4Z", class: `lane ${style}` });
      }
    }
    for (const label of new Set(stretches.map(({ label }) => label))) {
      shape(entry(label), "path", { d: "M0 0h18v14H0Z", class: "stretch" });
    }
    const kinds = (all) => new Map(all.map(({ style, label }) => [style, label]));
    for (const [style, label] of kinds(marks)) symbol(entry(label), 9, 7, style);
    for (const [style, label] of kinds(posts)) {
      if (style === "danger") shape(entry(label), "path", { d: "M9 0V14", class: "post danger" });
      else symbol(entry(label), 9, 7, style, SHAPES.post);
    }
  }

  drawButtons() {
    const buttons = add(this.bar, "div", "buttons");
    if (this.zoomed) add(buttons, "button", "", "Show all").onclick = () => this.show(this.axis);
    for (const axis of this.spec.axes.length > 1 ? this.spec.axes : []) {
      const button = add(buttons, "button", "", axis.name);
      button.setAttribute("aria-pressed", axis === this.axis);
      button.onclick = () => this.show(axis);
    }
  }

  point(pixel) {
    const { pixels, rows, top, foot, right } = this.plot;
    this.overlay.replaceChildren();
    if (this.dragStart !== null) {
      const d = `M${this.dragStart} ${top}H${pixel}V${foot}H${this.dragStart}Z`;
      shape(this.overlay, "path", { d, class: "selection" });
    }
    if (!rows.length) return;
    const away = (row) => Math.abs(pixels[row] - pixel);
    const row = rows.reduce((best, other) => (away(other) < away(best) ? other : best));
    shape(this.overlay, "path", { d: `M${pixels[row]} ${top}V${foot}`, class: "cursor" });
    Object.assign(this.tip, { hidden: false, textContent: this.readOut(row, pixel).join("\n") });
    const onLeft = pixel > right / 2;
    this.tip.style.left = onLeft ? "" : `${pixel + 14}px`;
    this.tip.style.right = onLeft ? `${right - pixel + 28}px` : "";
  }

  readOut(row, pixel) {
    const { spec, columns, marks, posts, stretches, bars } = this.plot;
    const at = (column) => columns[column][row];
    const { band, unit } = spec;
    const near = [...posts, ...marks].filter((mark) => Math.abs(mark.pixel - pixel) <= NEAR_PX);
    near.push(...[...bars, ...stretches].filter(({ from, to }) => from <= pixel && pixel <= to));
    return [
      spec.axes.filter((axis) => at(axis.column) !== null).map((axis) => `${at(axis.column)} ${axis.unit}`).join(", "),
      ...spec.lines.map((line) => at(line.column) !== null && `${line.label}: ${at(line.column)} ${unit}`).reverse(),
      band && at(band.low) !== null && `${band.label}: ${at(band.low)} to ${at(band.high)} ${unit}`,
      ...(spec.lanes ?? []).map(({ label, column, words }) => words[at(column)] && `${label}: ${words[at(column)][0]}`),
      ...near.slice(0, 6).map(({ label, text }) => (text ? `${label}: ${text}` : label)),
    ].filter(Boolean);
  }
}

const { tables, charts } = JSON.parse(document.getElementById("drawing").textContent);
for (const [id, spec] of Object.entries(charts)) {
  new Chart(document.getElementById(id), spec, tables[spec.table]);
}
