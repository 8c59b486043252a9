// The tree at the side, and moving about in it. The address keeps the node, for Back and for links.

const opened = new Set([root]);
const inner = nodes.filter((node) => node.children.length);

function branch(node) {
  const isOpen = opened.has(node);
  const fold = node.children.length
    ? make("button", {
        type: "button", className: "fold", id: `fold-${node.index}`, ariaExpanded: isOpen,
        ariaLabel: `Parts of ${titleOf(node)}`,
        onclick: () => {
          isOpen ? opened.delete(node) : opened.add(node);
          showTree();
        },
      })
    : make("span", { className: "fold" });
  const row = make(
    "button",
    { type: "button", className: "row", id: `row-${node.index}`, ariaCurrent: node === chosen.node, onclick: () => visit(node) },
    make("b", {}, titleOf(node)),
    make("span", { className: "quiet" }, whole(node.size)),
    sideBar(node),
    make("small", {}, topMarkers(node, 4)),
  );
  const below = isOpen && node.children.length > 0 && make("ul", {}, ...node.children.map(branch));
  return make("li", {}, make("div", { className: "branch" }, fold, row), below);
}

// During a search, the gene's highest mean in any cluster of the branch; otherwise its make-up.
function sideBar(node) {
  if (chosen.gene === null) return columns.length > 0 && bar(makeUp(node, columns[chosen.column]));
  const share = Math.max(...leavesOf(node).map((leaf) => levelIn(leaf, chosen.gene).mean));
  return bar([{ name: `${genes.names[chosen.gene]}, of its highest mean`, share, colour: ACCENT }]);
}

function showTree() {
  const focused = byId("tree").contains(document.activeElement) && document.activeElement.id;
  byId("tree").replaceChildren(branch(root));
  if (focused) byId(focused)?.focus({ preventScroll: true });
  const measure = chosen.gene === null
    ? columns.length > 0 && `make-up by ${columns[chosen.column].name}`
    : `the highest mean of ${genes.names[chosen.gene]}`;
  byId("bars").textContent = measure ? `Bars show ${measure}.` : "";
  byId("unfold").textContent = inner.every((node) => opened.has(node)) ? "Close all" : "Open all";
}

function show() {
  showTree();
  showNode(chosen.node);
}

function select(node) {
  chosen.node = node;
  for (const each of [...ancestorsOf(node), node]) opened.add(each);
  show();
  const [tree, row] = [byId("tree"), byId(`row-${node.index}`)];
  const isHidden = row.offsetTop < tree.scrollTop || row.offsetTop + 40 > tree.scrollTop + tree.clientHeight;
  if (isHidden) tree.scrollTop = row.offsetTop - tree.clientHeight / 2;
}

function visit(node) {
  select(node);
  location.hash = `node-${node.index}`;
  byId("node").querySelector("h2").scrollIntoView({ block: "nearest" });
}

function addressed() {
  return location.hash ? nodes[/^#node-(\d+)$/.exec(location.hash)?.[1]] : root;
}

byId("unfold").onclick = () => {
  const areOpen = inner.every((node) => opened.has(node));
  for (const node of inner) areOpen && node !== root ? opened.delete(node) : opened.add(node);
  showTree();
};
addEventListener("hashchange", () => {
  const node = addressed();
  if (node && node !== chosen.node) select(node);
});
byId("unfold").hidden = inner.length < 2;
byId("search").hidden = document.querySelector("main").hidden = false;
byId("plain").remove();
select(addressed() ?? root);
