// A node's embedding. A cluster is shown among its siblings.

const STEPS = 1023;
const MARGIN = 16;
const FADED = "#d5dae0";
const resizing = new ResizeObserver((entries) => entries.forEach(({ target }) => target.paint()));

function embeddingPanel(node) {
  const owner = node.points ? node : node.parent;
  const { count, places } = owner.points;
  const pairs = [[0, 1], [0, 2], [1, 2], [2, 3]].filter(([, second]) => second < places.length / count);
  const axes = pairs.find((pair) => `${pair}` === chosen.axes) ?? pairs[0];
  const childOf = owner.children.flatMap((child) => leavesOf(child).map(() => child));
  const [colourOf, key] = colouring(owner, node);
  const points = Array.from(owner.points.leaves, (leaf, index) => {
    const child = childOf[leaf - owner.leaves[0]];
    const isFaded = owner !== node && child !== node;
    const [x, y] = axes.map((axis) => places[axis * count + index] / STEPS);
    return { x, y: 1 - y, child, isFaded, colour: isFaded ? FADED : colourOf(index, child) };
  }).sort((a, b) => b.isFaded - a.isFaded);

  const canvas = make("canvas", { role: "img", ariaLabel: `Embedding of ${titleOf(owner)}` });
  canvas.paint = () => paint(canvas, points, owner.children);
  canvas.onmousemove = (event) => {
    const child = pointAt(canvas, points, event)?.child;
    canvas.title = child ? `${titleOf(child)}: ${topMarkers(child, 3)}` : "";
    canvas.style.cursor = child ? "pointer" : "";
  };
  canvas.onclick = (event) => visit(pointAt(canvas, points, event)?.child ?? node);
  resizing.disconnect();
  resizing.observe(canvas);

  const sampled = count < owner.size ? ` ${whole(count)} of ${whole(owner.size)} are drawn, with more of rare branches.` : "";
  const menus = [
    chosen.gene === null &&
      menu("colour", "Colour by", [["", "by branch"], ...columns.map(({ name }, c) => [c, `by ${name}`])]),
    menu("axes", "Axes", pairs.map((pair) => [`${pair}`, `axes ${pair[0] + 1} and ${pair[1] + 1}`])),
  ];
  const source = owner === root ? "all observations" : `branch ${owner.path}`;
  return panel("embedding", "Embedding", menus, canvas, key,
    note(`Principal axes of the ${data.block}s of ${source}.${sampled} Click a point to open its branch.`));
}

// A function that gives a point's colour, and the key to it.
function colouring(owner, node) {
  if (chosen.gene !== null) {
    const colours = leaves.map((leaf) => {
      const { mean } = levelIn(leaf, chosen.gene);
      return `hsl(205 ${15 + 85 * mean}% ${82 - 58 * mean}%)`;
    });
    const key = note(`Darker: a higher mean of ${genes.names[chosen.gene]} in the point's cluster.`);
    return [(index) => colours[owner.points.leaves[index]], key];
  }
  if (chosen.colour === "") {
    const parts = (owner === node ? owner.children : [node]).map((child) => (
      { name: titleOf(child), node: child, colour: child.colour, share: child.size }
    ));
    return [(_, child) => child.colour, legend(parts)];
  }
  const column = columns[chosen.colour];
  const codes = owner.points.groups.subarray(chosen.colour * owner.points.count);
  return [(index) => column.colours[codes[index]], legend(makeUp(node, column))];
}

function onCanvas(canvas, { x, y }) {
  return [MARGIN + x * (canvas.side[0] - 2 * MARGIN), MARGIN + y * (canvas.side[1] - 2 * MARGIN)];
}

function pointAt(canvas, points, event) {
  let [nearest, least] = [undefined, 12];
  for (const point of points) {
    const [x, y] = onCanvas(canvas, point);
    const distance = Math.hypot(x - event.offsetX, y - event.offsetY);
    if (distance < least) [nearest, least] = [point, distance];
  }
  return nearest;
}

function paint(canvas, points, children) {
  canvas.side = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = canvas.side.map((length) => length * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const radius = Math.min(5, Math.max(1.4, canvas.side[0] / 4.5 / Math.sqrt(points.length)));
  for (const point of points) {
    pen.fillStyle = point.colour;
    pen.beginPath();
    pen.arc(...onCanvas(canvas, point), radius, 0, 2 * Math.PI);
    pen.fill();
  }

  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { fillStyle: "#1c2430", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const written = [];
  for (const child of [...children].sort((a, b) => (b === chosen.node) - (a === chosen.node))) {
    const own = points.filter((point) => point.child === child);
    const [x, middle] = onCanvas(canvas, { x: median(own.map((p) => p.x)), y: median(own.map((p) => p.y)) });
    // A name would hide a few points, so it goes above them.
    const y = own.length < 10 ? middle - radius - 6 : middle;
    const text = child.name === null ? `▸${child.path}` : child.name.slice(0, 20);
    const half = pen.measureText(text).width / 2 + 2;
    if (written.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 13)) continue;
    written.push({ x, y, half });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}
