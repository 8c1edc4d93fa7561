// Draws one row of the picked solution against another, in a frame that holds its whole branch.
const rows = [Number(across.value), Number(up.value)];
const [x, y] = sample(piecesAt(shelf, picker), rows).ys;
curve.data = { x, y };
dot.data = { x: x.slice(0, 1), y: y.slice(0, 1) };
const b = branch_of[picker?.value ?? 0];
const box = boxes[b];
// An equilibrium is seen to move along its branch.
const states = x.length === 1 ? shelf.data.y.filter((_, k) => branch_of[k] === b) : [];
trace.data = { x: states.map((s) => s[rows[0]]), y: states.map((s) => s[rows[1]]) };
frame.data = { x: box?.[rows[0]] ?? [], y: box?.[rows[1]] ?? [] };
rows.forEach((row, i) => (axes[i].axis_label = names[row]));
