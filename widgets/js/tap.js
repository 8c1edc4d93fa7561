// Picks the point nearest to a tap. A special point attracts it from a few pixels away.
const SNAP = 12;

function toPixels(range, scale, length) {
  const f = scale.type === "LogScale" ? Math.log : (value) => value;
  return (value) => (length * f(value)) / (f(range.end) - f(range.start));
}

const sx = toPixels(plot.x_range, plot.x_scale, plot.inner_width);
const sy = toPixels(plot.y_range, plot.y_scale, plot.inner_height);

function nearest(indices, within) {
  let best = null;
  for (const k of indices) {
    for (const y of bottoms ? [ys[k], bottoms[k]] : [ys[k]]) {
      const distance = Math.hypot(sx(xs[k]) - sx(cb_obj.x), sy(y) - sy(cb_obj.y));
      if (distance < within) [best, within] = [k, distance];
    }
  }
  return best;
}

picker.value = nearest(special, SNAP) ?? nearest(xs.keys(), Infinity) ?? picker.value;
