// Puts each label on a side of its point where it covers no other. If there is none, the label
// waits for a closer zoom.
const [LETTER, HEIGHT, MARKER] = [7.5, 15, 5];

function toPixels(value, range, scale, length) {
  const f = scale.type === "LogScale" ? Math.log : (v) => v;
  return (length * (f(value) - f(range.start))) / (f(range.end) - f(range.start));
}

if (plot.properties.inner_height.is_unset) return;
const [width, height] = [plot.inner_width, plot.inner_height];
const places = texts.map((_, i) => [
  toPixels(marks.data.x[i], plot.x_range, plot.x_scale, width),
  toPixels(marks.data.y[i], plot.y_range, plot.y_scale, height),
]);
const taken = places.map(([x, y]) => [x - MARKER, x + MARKER, y - MARKER, y + MARKER]);
const overlap = (a, b) => a[0] < b[1] && b[0] < a[1] && a[2] < b[3] && b[2] < a[3];
const data = { ...marks.data, text: [], dx: [], dy: [], align: [] };

places.forEach(([x, y], i) => {
  const other = -HEIGHT + 2 - dy[i];
  const sides = [dy[i], other].flatMap((v) => [dx[i], -dx[i]].map((u) => [u, v]));
  const boxes = sides.map(([u, v]) => {
    const left = x + u - (u < 0 ? LETTER * texts[i].length : 0);
    return [left, left + LETTER * texts[i].length, y + v, y + v + HEIGHT];
  });
  const side = boxes.findIndex(
    (box) =>
      box[0] >= 0 && box[1] <= width && box[2] >= 0 && box[3] <= height &&
      !taken.some((each) => overlap(box, each)),
  );
  const [u, v] = sides[Math.max(side, 0)];
  if (side >= 0) taken.push(boxes[side]);
  data.text.push(side < 0 ? "" : texts[i]);
  data.dx.push(u);
  data.dy.push(-v);
  data.align.push(u < 0 ? "right" : "left");
});
if (["text", "dx", "dy"].some((key) => String(data[key]) !== String(marks.data[key]))) {
  marks.data = data;
}
