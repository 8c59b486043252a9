// The report's data, unpacked, and what the reader has chosen.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { nodes, genes, columns } = data;
const root = nodes[0];
const leaves = nodes.filter((node) => node.name !== null);
const chosen = { node: root, column: 0, against: "siblings", axes: "0,1", colour: "", gene: null };

async function unpack(text, Type) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

async function unpackIn(owner, types) {
  for (const [key, Type] of Object.entries(types)) owner[key] = await unpack(owner[key], Type);
}

nodes.forEach((node, index) => {
  Object.assign(node, { index, children: [], parent: nodes[node.parent] });
  if (!node.parent) return;
  node.colour = data.palette[node.parent.children.length];
  node.parent.children.push(node);
});
await Promise.all([
  unpackIn(genes, { means: Uint8Array, shares: Uint8Array, aliases: Uint8Array }),
  ...columns.map((column) => unpackIn(column, { counts: Uint32Array })),
  ...nodes
    .filter((node) => node.points)
    .map((node) => unpackIn(node.points, { places: Uint16Array, leaves: Uint32Array, groups: Uint8Array })),
]);
genes.aliases = JSON.parse(new TextDecoder().decode(genes.aliases));

const leavesOf = (node) => leaves.slice(...node.leaves);
const ancestorsOf = (node) => (node.parent ? [...ancestorsOf(node.parent), node.parent] : []);

function titleOf(node) {
  if (node === root) return "All observations";
  return node.name === null ? `Branch ${node.path}` : `Cluster ${node.name}`;
}

function topMarkers(node, count) {
  return (node.markers.siblings ?? []).slice(0, count).map(([gene]) => genes.names[gene]).join(", ");
}

// A gene's mean in a node, as a part of its highest in any cluster, and the share that count it.
function levelIn(node, gene) {
  const average = (table) =>
    leavesOf(node).reduce((sum, leaf) => sum + leaf.size * table[gene * leaves.length + leaf.leaves[0]], 0) /
    (100 * node.size);
  return { mean: average(genes.means), share: average(genes.shares) };
}

// The groups of a column that a node holds, in the column's order.
function makeUp(node, column) {
  const parts = column.groups.map((name, group) => {
    let count = 0;
    for (let leaf = node.leaves[0]; leaf < node.leaves[1]; leaf++) {
      count += column.counts[leaf * column.groups.length + group];
    }
    return { name, count, share: count / node.size, colour: column.colours[group] };
  });
  return parts.filter((part) => part.count);
}
