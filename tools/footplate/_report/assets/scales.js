// From values to pixels, and where the ticks go.

const CUT_SHARE = 0.07; // of the time that is shown, for all cuts together

function roundTicks(low, high, count) {
  const rough = (high - low) / count;
  if (!(rough > 0)) return [];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => +((first + index) * step).toPrecision(12));
}

// Folds an axis so that each cut, such as a night, takes little room.
function folding(axis) {
  const cuts = axis.cuts ?? [];
  const hidden = cuts.reduce((sum, [from, to]) => sum + to - from, 0);
  const room = (CUT_SHARE * (axis.range[1] - axis.range[0] - hidden)) / cuts.length;
  return (value) =>
    cuts.reduce((folded, [from, to]) => {
      const share = Math.min(Math.max((value - from) / (to - from), 0), 1);
      return folded - share * (to - from - room);
    }, value);
}

function wholeView(axis) {
  const [start, end] = axis.range.map(folding(axis));
  const margin = (end - start) * 0.015 || 1;
  return [start - margin, end + margin];
}

// `view` is the folded value at the left and right edge.
function horizontalScale(axis, view, left, right) {
  const fold = folding(axis);
  const perPixel = (view[1] - view[0]) / (right - left);
  const scale = (value) => left + (fold(value) - view[0]) / perPixel;
  scale.folded = (pixel) => view[0] + (pixel - left) * perPixel;
  scale.ticks = () => {
    const [low, high] = [Math.min(...view), Math.max(...view)];
    const edges = [-Infinity, ...(axis.cuts ?? []).flatMap(([from, to]) => [from, to]), Infinity];
    const ticks = [];
    for (let index = 0; index < edges.length; index += 2) {
      const shift = index && edges[index] - fold(edges[index]);
      const all = roundTicks(low + shift, high + shift, (right - left) / 100);
      ticks.push(...all.filter((tick) => tick >= edges[index] && tick <= edges[index + 1]));
    }
    return ticks;
  };
  return scale;
}

// With a `knee`, the scale is linear below it and logarithmic above it, on both sides of zero.
function verticalScale(low, high, top, bottom, knee, floating = false) {
  const bend = knee ? (value) => Math.asinh(value / knee) : (value) => value;
  const margin = (bend(high) - bend(low)) * 0.07 || 1;
  const [least, most] = [low < 0 || floating ? bend(low) - margin : 0, bend(high) + margin];
  const scale = (value) => bottom - ((bend(value) - least) / (most - least)) * (bottom - top);
  scale.ticks = () => {
    if (!knee) return roundTicks(least, most, (bottom - top) / 48);
    const powers = [1, 2, 3, 4, 5, 6, 7].map((power) => +(knee * 10 ** power).toPrecision(1));
    const ticks = [0, ...powers, ...powers.map((power) => -power)];
    return ticks.filter((tick) => bend(tick) >= least && bend(tick) <= most);
  };
  return scale;
}
