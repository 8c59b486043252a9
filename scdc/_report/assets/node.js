// The page of one node: its embedding, markers and make-up.

function showNode(node) {
  const trail = ancestorsOf(node).flatMap((each) => [nodeLink(each), " › "]);
  const panels = [
    embeddingPanel(node),
    node.parent && markersPanel(node),
    node.children.length > 0 && partsPanel(node),
    columns.length > 0 && makeUpPanel(node),
    node.members && panel("members", "Members", [], make("p", { className: "scroll" }, node.members.join(", "))),
  ];
  byId("node").replaceChildren(
    make("div", { className: "quiet" }, ...trail),
    make("h2", {}, titleOf(node)),
    make("p", { className: "quiet" }, describe(node)),
    make("div", { className: "panels" }, ...panels),
  );
}

function describe(node) {
  const count = leavesOf(node).length;
  return [
    `${whole(node.size)} observation${node.size > 1 ? "s" : ""}`,
    node.parent ? `, ${percent(node.size / root.size)} of all` : "",
    count > 1 ? `, in ${whole(count)} clusters.` : ".",
    node.name !== null && node.path ? ` Its path is ${node.path}.` : "",
    node.separation === null ? "" : ` On held-out data its closest parts lie ${node.separation.toFixed(1)} standard deviations apart.`,
    node.evidence === null ? "" : ` The split's log likelihood ratio is ${whole(node.evidence)}.`,
  ].join("");
}

function markersPanel(node) {
  const options = [["siblings", "against its siblings"], ["rest", "against all others"]];
  const rows = (node.markers[chosen.against] ?? node.markers.siblings ?? []).map(
    ([gene, score, fold, inside, outside]) => [
      link(genes.names[gene], () => searchFor(gene)),
      score >= 1e4 ? ">9999" : score.toFixed(1),
      // The fold change is arbitrary where the others have no count.
      outside === 0 || fold === null ? "∞" : fold.toFixed(1),
      percent(inside),
      percent(outside),
    ],
  );
  const headings = {
    [data.variable]: "", score: "figure", "log₂ fold": "figure", "detected here": "figure", "in the others": "figure",
  };
  const content = rows.length ? table(headings, rows) : note("Nothing is higher here than elsewhere.");
  const offered = options.filter(([against]) => against in node.markers);
  return panel("markers", "Markers", [menu("against", "Compare", offered)], content);
}

function partsPanel(node) {
  const rows = node.children.map((child) => [
    make("span", {}, swatch(child.colour), nodeLink(child)),
    whole(child.size),
    make("i", {}, topMarkers(child, 4)),
  ]);
  return panel("parts", "Parts", [], table({ part: "name", size: "figure", "higher than in the other parts": "" }, rows));
}

function makeUpPanel(node) {
  const column = columns[chosen.column];
  const menus = [menu("column", "Make-up by", columns.map(({ name }, c) => [c, name]))];
  const title = `Make-up by ${column.name}`;
  if (!node.children.length) {
    const rows = largestFirst(makeUp(node, column)).map((part) => [
      part.name, whole(part.count), percent(part.share), bar([part]),
    ]);
    return panel("make-up", title, menus, table({ group: "", size: "figure", share: "figure", "": "" }, rows));
  }
  const rows = [node, ...node.children].map((each) => {
    const parts = makeUp(each, column);
    const [most] = largestFirst(parts);
    return [each === node ? "Together" : nodeLink(each), bar(parts), `${percent(most.share)} ${most.name}`];
  });
  return panel("make-up", title, menus, table({ part: "name", shares: "", most: "" }, rows), legend(makeUp(node, column)));
}
