// Marks the picked point in the diagram, and describes it.
const k = picker.value;
const heights = bottoms && bottoms[k] !== ys[k] ? [ys[k], bottoms[k]] : [ys[k]];
ring.data = { x: heights.map(() => xs[k]), y: heights };
text.value = dots.data.caption[k];
