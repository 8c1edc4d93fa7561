// Draws the picked solution. In a zoomed view it is sampled afresh, so no zoom shows corners.
const pieces = piecesAt(shelf, picker);
const { start, end } = x_range;
const isZoomed = end - start < 0.5 * (pieces.x[pieces.x.length - 1] - pieces.x[0]);
if (cb_obj !== x_range || isZoomed) {
  const margin = 0.1 * (end - start);
  let { x, ys } = sample(pieces, rows, isZoomed ? [start - margin, end + margin] : null);
  if (!x.length && pieces.y.length) [x, ys] = [[0, 1], ys.map(([value]) => [value, value])];
  curves.data = { x, ...Object.fromEntries(ys.map((values, i) => [`y${i}`, values])) };
}
