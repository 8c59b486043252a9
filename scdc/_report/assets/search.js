// Finding a gene or taxon, and the clusters that count it.

const MOST_MATCHES = 40;
const lowered = genes.names.map((name, gene) => [name.toLowerCase(), genes.aliases[gene].toLowerCase()]);
let matches = [];

// Whole names come first, then starts of names, then any part of a name, id or lineage.
function matching(query) {
  const found = [];
  lowered.forEach(([name, alias], gene) => {
    if (!name.includes(query) && !alias.includes(query)) return;
    const isWhole = name === query || alias.split("; ").includes(query);
    found.push([isWhole ? 0 : name.startsWith(query) ? 1 : 2, gene]);
  });
  return found.sort(([a, g], [b, h]) => a - b || genes.highest[h] - genes.highest[g]).map(([, gene]) => gene);
}

function search(gene) {
  const query = byId("search").value.trim().toLowerCase();
  matches = query ? matching(query) : [];
  chosen.gene = gene ?? matches[0] ?? null;
  byId("found").hidden = !query;
  byId("found").replaceChildren(...(chosen.gene === null ? nothingFound() : found(chosen.gene)));
  show();
}

function searchFor(gene) {
  byId("search").value = genes.names[gene];
  search(gene);
  byId("search").scrollIntoView({ block: "nearest" });
}

function nothingFound() {
  const small = genes.left_out ? `, nor are the ${whole(genes.left_out)} that differ least, to keep this file small` : "";
  return [
    make("p", {}, `No ${data.variable} matches “${byId("search").value.trim()}”.`),
    note(`Those without any count are not listed${small}.`),
  ];
}

const rankedLeaves = (gene) =>
  leaves.map((leaf) => ({ leaf, ...levelIn(leaf, gene) })).sort((a, b) => b.mean - a.mean);

function found(gene) {
  const chips = matches.slice(0, MOST_MATCHES).map((each) =>
    make("button", { type: "button", className: "clip", ariaPressed: each === gene, onclick: () => search(each) },
      genes.names[each]),
  );
  const more = matches.length - chips.length;
  const ranked = rankedLeaves(gene);
  const rows = ranked.map(({ leaf, mean, share }) => [
    nodeLink(leaf),
    whole(leaf.size),
    percent(share),
    (mean * genes.highest[gene]).toFixed(2),
    bar([{ share: mean, colour: ACCENT }]),
    make("i", {}, topMarkers(leaf, 4)),
  ]);
  const headings = { cluster: "name", size: "figure", "detected in": "figure", mean: "figure", "": "", "its markers": "wide" };
  return [
    chips.length > 1 && make("div", { className: "chips" }, ...chips, more > 0 && `and ${whole(more)} more`),
    make("h2", {}, `${genes.names[gene]} is highest in `, nodeLink(ranked[0].leaf)),
    genes.aliases[gene] && note(genes.aliases[gene]),
    table(headings, rows),
  ].filter(Boolean);
}

byId("search").oninput = () => search();
byId("search").onkeydown = (event) => {
  if (event.key === "Enter" && chosen.gene !== null) visit(rankedLeaves(chosen.gene)[0].leaf);
};
