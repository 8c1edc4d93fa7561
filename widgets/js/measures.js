// The columns that the diagram's axes show. `bottoms` are the minima of orbits, if it has those.
const [across, up] = selects.map((select) => select.options.indexOf(select.value));
const [xs, ys] = [measures.data[across], measures.data[up]];
const bottoms = lower[up] < 0 ? null : measures.data[lower[up]];
