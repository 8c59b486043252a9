// Small pieces of the page. Strings only ever become text nodes, so names cannot become markup.

const LEGEND_ENTRIES = 24;
const ACCENT = "#0072b2";

function make(tag, properties, ...children) {
  const { style, ...rest } = properties;
  const element = Object.assign(document.createElement(tag), rest);
  Object.assign(element.style, style);
  element.append(...children.filter((child) => child || child === 0));
  return element;
}

const whole = (value) => value.toLocaleString("en");
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);
const note = (text) => make("p", { className: "note" }, text);
const link = (text, onclick) => make("button", { type: "button", className: "link", onclick }, text);
const nodeLink = (node) => link(titleOf(node), () => visit(node));
const swatch = (colour) => make("span", { className: "swatch", style: { background: colour } });
const largestFirst = (parts) => [...parts].sort((a, b) => b.share - a.share);

function bar(parts) {
  const pieces = parts.map(({ name, share, colour }) =>
    make("span", {
      title: name === undefined ? "" : `${name}: ${percent(share)}`,
      style: { width: `${100 * share}%`, background: colour },
    }),
  );
  return make("span", { className: "bar" }, ...pieces);
}

function legend(parts) {
  const shown = new Set(largestFirst(parts).slice(0, LEGEND_ENTRIES));
  const entries = parts
    .filter((part) => shown.has(part))
    .map(({ name, colour, node }) =>
      make("span", { className: "clip", title: name }, swatch(colour), node ? nodeLink(node) : name),
    );
  const more = parts.length - shown.size;
  return make("div", { className: "legend" }, ...entries, more > 0 && `and ${more} smaller`);
}

// `headings` maps each heading to the class of its column.
function table(headings, rows) {
  const classes = Object.values(headings);
  const row = (tag, cells) =>
    make("tr", {}, ...cells.map((cell, place) => make(tag, { className: classes[place] }, cell)));
  const head = make("thead", {}, row("th", Object.keys(headings)));
  const body = make("tbody", {}, ...rows.map((cells) => row("td", cells)));
  return make("div", { className: "scroll" }, make("table", {}, head, body));
}

// A menu of [value, text] pairs that sets one of the reader's choices.
function menu(key, label, options) {
  const items = options.map(([value, text]) =>
    make("option", { value, selected: `${value}` === `${chosen[key]}` }, text),
  );
  const onchange = (event) => {
    chosen[key] = event.target.value;
    show();
    byId(`choose-${key}`).focus();
  };
  return options.length > 1 && make("select", { id: `choose-${key}`, ariaLabel: label, onchange }, ...items);
}

function panel(id, title, menus, ...content) {
  const heading = make("div", { className: "heading" }, make("h3", {}, title), make("div", {}, ...menus));
  return make("section", { id }, heading, ...content);
}
