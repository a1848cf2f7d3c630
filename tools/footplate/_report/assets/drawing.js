// The parts of a chart. Each takes a `plot`: its spec, columns, scales, edges and visible rows.

const LANE_PX = 20;
const LETTER_PX = 6.6;
const MOST_BAR_LEVELS = 6;
const SHAPES = {
  target: "M0-5L5 0L0 5L-5 0Z",
  check: "M-4-4h8v8h-8Z",
  other: "M0 6L6-5H-6Z",
  post: "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
};

function shape(parent, name, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function write(parent, x, y, text, anchor = "middle", style = "") {
  return shape(parent, "text", { x, y, "text-anchor": anchor, class: style }, text);
}

// A Chinese character is about as wide as two letters.
function widthOf(text) {
  return [...text].reduce((sum, letter) => sum + LETTER_PX * (letter >= "\u2e80" ? 2 : 1), 0);
}

function symbol(parent, x, y, style, outline = SHAPES[style] ?? SHAPES.other) {
  shape(parent, "path", { d: outline, transform: `translate(${x} ${y})`, class: `mark ${style}` });
}

// The visible rows, in runs that no break and no unknown value interrupts.
function runs(plot, values) {
  const found = [];
  let last = null;
  for (const row of plot.rows) {
    if (values[row] === null) continue;
    if (row - 1 !== last || plot.breaks.has(row)) found.push([]);
    found.at(-1).push(row);
    last = row;
  }
  return found;
}

function points(plot, rows, values) {
  return rows.map((row) => `${plot.pixels[row].toFixed(1)} ${plot.y(values[row]).toFixed(1)}`);
}

function drawAxes(svg, plot) {
  const { x, y, left, right, top, bottom, foot, spec, axis } = plot;
  for (const tick of y.ticks()) {
    shape(svg, "path", { d: `M${left} ${y(tick)}H${right}`, class: "grid" });
    write(svg, left - 7, y(tick) + 4, tick, "end");
  }
  for (const tick of x.ticks()) {
    shape(svg, "path", { d: `M${x(tick)} ${top}V${bottom}`, class: "grid" });
    write(svg, x(tick), foot + 15, tick);
  }
  write(svg, (left + right) / 2, foot + 32, `${axis.label}, ${axis.unit}`);
  const label = `${spec.label}, ${spec.unit}${plot.knee ? " (logarithmic)" : ""}`;
  write(svg, -(top + bottom) / 2, 12, label).setAttribute("transform", "rotate(-90)");
}

function drawCuts(area, plot) {
  const { x, top, foot } = plot;
  for (const [from, to, text] of plot.axis.cuts ?? []) {
    const box = { x: x(from), y: top, width: x(to) - x(from), height: foot - top };
    shape(area, "rect", { ...box, class: "cut" });
    const label = write(area, -(top + foot) / 2, box.x + box.width / 2 + 4, text);
    label.setAttribute("transform", "rotate(-90)");
  }
}

function drawStretches(area, { stretches, top, bottom }) {
  for (const { from, to } of stretches) {
    shape(area, "rect", { x: from, y: top, width: Math.max(to - from, 1), height: bottom - top, class: "stretch" });
  }
}

function drawSeries(area, plot) {
  const { spec, columns, left, right, y } = plot;
  if (spec.band) {
    const [low, high] = [columns[spec.band.low], columns[spec.band.high]];
    const outline = (rows) => [...points(plot, rows, low), ...points(plot, rows, high).reverse()];
    const d = runs(plot, low).map((rows) => `M${outline(rows).join("L")}Z`);
    shape(area, "path", { d: d.join(""), class: "band" });
  }
  if (!spec.floating) shape(area, "path", { d: `M${left} ${y(0)}H${right}`, class: "zero" });
  for (const { column, style } of spec.lines) {
    const values = columns[column];
    const d = runs(plot, values).map((rows) => `M${points(plot, rows, values).join("L")}`);
    shape(area, "path", { d: d.join(""), class: `line ${style}` });
  }
  if (spec.level && y(spec.level.y) > plot.top) {
    shape(area, "path", { d: `M${left} ${y(spec.level.y)}H${right}`, class: "level" });
    write(area, right - 4, y(spec.level.y) - 4, spec.level.label, "end");
  }
}

function drawGuides(area, { spec, left, right, top, bottom, y }) {
  const taken = [];
  for (const { y: value, label } of spec.guides ?? []) {
    const pixel = y(value);
    if (pixel < top || pixel > bottom) continue;
    shape(area, "path", { d: `M${left} ${pixel}H${right}`, class: "guide" });
    if (taken.some((other) => Math.abs(other - pixel) < 13)) continue;
    write(area, right - 4, pixel - 4, label, "end", "word guide-name");
    taken.push(pixel);
  }
}

// Names are left out where they would collide. The first posts have the first claim.
function drawPosts(svg, plot) {
  const taken = [];
  for (const { pixel, style, text } of plot.posts) {
    const danger = style === "danger";
    const [top, half] = [plot.top - (danger ? 0 : 6), widthOf(text) / 2 + 3];
    shape(svg, "path", { d: `M${pixel} ${top}V${plot.bottom}`, class: `post ${style}` });
    if (danger) continue;
    symbol(svg, pixel, top, style, SHAPES.post);
    const middle = Math.max(Math.min(pixel, plot.right + 14 - half), half);
    if (taken.every(([at, room]) => Math.abs(at - middle) > room + half)) {
      write(svg, middle, top - 9, text, "middle", style);
      taken.push([middle, half]);
    }
  }
}

function drawMarks(svg, plot) {
  for (const { pixel, y, style } of plot.marks) {
    const lift = SHAPES[style] ? 0 : 6; // a triangle points at its place
    symbol(svg, pixel, y === null ? plot.top - 6 : plot.y(y) - lift, style);
  }
}

function spans(plot, codes) {
  const found = [];
  for (const rows of runs(plot, codes)) {
    let span = null;
    for (const row of rows) {
      const pixel = Math.min(Math.max(plot.pixels[row], plot.left), plot.right);
      if (span) [span.from, span.to] = [Math.min(span.from, pixel), Math.max(span.to, pixel)];
      if (span?.code !== codes[row]) found.push((span = { code: codes[row], from: pixel, to: pixel }));
    }
  }
  return found;
}

function drawLanes(svg, plot) {
  plot.spec.lanes?.forEach(({ label, column, words }, index) => {
    const y = plot.bottom + 6 + index * LANE_PX;
    write(svg, plot.left - 7, y + 12, label, "end");
    for (const { code, from, to } of spans(plot, plot.columns[column])) {
      if (!words[code]) continue;
      const [text, style] = words[code];
      const width = Math.max(to - from - 0.5, 1);
      shape(svg, "rect", { x: from, y, width, height: LANE_PX - 4, class: `lane ${style}` });
      if (width > widthOf(text) + 4) {
        write(svg, (from + to) / 2, y + 12, text, "middle", `word ${style}`);
      }
    }
  });
}

// Gives each bar the first level at which it and its text touch no other. Where there is none, it
// shares the last level and has no text.
function stacked(bars, left, right) {
  const levels = Array.from({ length: MOST_BAR_LEVELS }, () => []);
  return bars.map((bar) => {
    const width = widthOf(bar.text);
    const fits = bar.to - bar.from > width + 6;
    const beside = bar.to + 4 + width <= right ? bar.to + 4 : bar.from - 4 - width;
    const textAt = fits || beside < left ? Math.max(Math.min(bar.from + 4, right - width), left) : beside;
    const [from, to] = [Math.min(bar.from, textAt), Math.max(bar.to, textAt + width) + 4];
    const level = levels.findIndex((taken) => taken.every((other) => to < other.from || other.to < from));
    if (level < 0) return { ...bar, level: MOST_BAR_LEVELS - 1, textAt: null };
    levels[level].push({ from, to });
    return { ...bar, level, textAt };
  });
}

function drawBars(svg, { bars, spec, left, bottom }) {
  const topOf = (level) => bottom + 6 + ((spec.lanes?.length ?? 0) + level) * LANE_PX;
  if (bars.length) write(svg, left - 7, topOf(0) + 12, bars[0].label, "end");
  for (const { from, to, level } of bars) {
    const box = { x: from, y: topOf(level), width: Math.max(to - from, 2), height: LANE_PX - 4 };
    shape(svg, "rect", { ...box, class: "fault-bar" });
  }
  for (const { text, textAt, level } of bars) {
    if (textAt !== null) write(svg, textAt, topOf(level) + 12, text, "start", "word");
  }
}
