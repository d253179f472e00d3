// The page is complete without this script, at the judged moment. This moves it through time.
// A user's text only ever goes into textContent.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

const slider = byId("time");
const endMs = Math.round(slider.max * 1000);
const judgedMs = Math.round(slider.defaultValue * 1000);
const rows = all("#nodes tbody tr");
const names = rows.map((row) => row.cells[0].textContent);
let now = judgedMs;
let selected = null;

/** How many of the sorted items are at or before `ms`. */
function countUpTo(items, ms, timeOf = (item) => item) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) <= ms) low = middle + 1;
    else high = middle;
  }
  return low;
}

function add(parent, tag, text = "", className = "") {
  const child = parent.appendChild(document.createElement(tag));
  return Object.assign(child, { textContent: text, className });
}

function setShown(element, shown) {
  if (shown) element.removeAttribute("display");
  else element.setAttribute("display", "none");
}

const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;

// Time

const layers = all(".map g:has(> [data-toggles])").map((group) => ({
  legend: group.closest("section").querySelector(`[data-kind="${group.getAttribute("class")}"]`),
  marks: [...group.children].map((element) => ({
    element,
    toggles: element.dataset.toggles.split(" ").map(Number),
    shown: !element.hasAttribute("display"),
  })),
}));
const changes = [...new Set(layers.flatMap(({ marks }) => marks.flatMap(({ toggles }) => toggles)))];
changes.sort((a, b) => a - b);

function goTo(ms) {
  now = Math.min(Math.max(Math.round(ms), 0), endMs);
  slider.value = now / 1000;
  byId("now").textContent = seconds(now);
  document.body.classList.toggle("elsewhen", now !== judgedMs);
  for (const { legend, marks } of layers) {
    let count = 0;
    for (const mark of marks) {
      const shown = countUpTo(mark.toggles, now) % 2 === 1;
      if (shown !== mark.shown) setShown(mark.element, (mark.shown = shown));
      count += shown;
    }
    if (legend) {
      legend.querySelector("b").textContent = count;
      legend.classList.toggle("none", !count);
    }
  }
  for (const [task, curve] of Object.entries(data.curves)) moveCursor(byId(task), curve);
  explain();
}

function moveCursor(section, curve) {
  const chart = section.querySelector(".chart");
  const [left, right] = [+chart.dataset.left, +chart.dataset.right];
  const x = left + ((right - left) * now) / endMs;
  chart.querySelector(".cursor").setAttribute("transform", `translate(${x})`);
  const at = (steps) => steps[countUpTo(steps, now, ([ms]) => ms) - 1]?.[1] ?? null;
  const [value, best] = [at(curve.values), at(curve.best)];
  const share = best ? ` (${((100 * value) / best).toFixed(2)}%)` : "";
  const reading = value === null ? "" : `${+value.toPrecision(7)}${share}`;
  section.querySelector(".reading").textContent = reading;
}

let playing = null;

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  const speed = Math.max(1, endMs / 20000); // real time, or all of a long run in 20 s
  const [from, started] = [now < endMs ? now : 0, performance.now()];
  const frame = () => {
    goTo(from + (performance.now() - started) * speed);
    if (now < endMs) playing = requestAnimationFrame(frame);
    else pause();
  };
  byId("play").textContent = "Pause";
  frame();
}

function jump(ms) {
  pause();
  goTo(ms);
}

slider.oninput = () => jump(slider.value * 1000);
byId("play").onclick = () => (playing ? pause() : play());
byId("judged").onclick = () => jump(judgedMs);
byId("earlier").onclick = () => jump(changes[countUpTo(changes, now - 1) - 1] ?? 0);
byId("later").onclick = () => jump(changes[countUpTo(changes, now)] ?? endMs);

function pointIn(svg, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
}

for (const chart of all(".chart")) {
  const [left, right] = [+chart.dataset.left, +chart.dataset.right];
  chart.onpointerdown = chart.onpointermove = (event) => {
    if (event.buttons) jump(((pointIn(chart, event).x - left) / (right - left)) * endMs);
  };
}

// Explanations

const maps = all(".map");
const places = all(".targets circle", maps[0]).map(({ cx, cy }) => [cx.baseVal.value, cy.baseVal.value]);

function select(node) {
  rows[selected]?.classList.remove("selected");
  rows[node]?.classList.add("selected");
  selected = node;
  byId("explanation").classList.toggle("empty", node === null);
  for (const ring of all(".chosen")) {
    setShown(ring, node !== null);
    if (node !== null) ring.setAttribute("transform", `translate(${places[node]})`);
  }
  explain();
}

function explain() {
  const panel = byId("reasons");
  panel.replaceChildren();
  if (selected === null) return;
  const explanations = data.explanations[selected];
  const begun = countUpTo(explanations, now, (each) => each.from);
  const explanation = explanations[Math.max(begun - 1, 0)];
  const isCurrent = explanation.from <= now && now < explanation.until;
  add(panel, "h2", `${names[selected]} at ${seconds(isCurrent ? now : explanation.from)}`);
  if (!isCurrent) {
    const command = `beliefmesh replay RUN --explain NODE --at ${now / 1000}`;
    const note = add(panel, "p", `This page keeps only some moments. For ${seconds(now)}:`, "stale");
    add(note, "code", command);
  }
  add(panel, "p", data.texts[explanation.source[0]], "source");
  for (const [title, sentences] of [["Links", explanation.links], ["Center", explanation.center]]) {
    if (sentences.length) add(panel, "h3", title);
    for (const sentence of sentences) add(panel, "p", data.texts[sentence]);
  }
  if (explanation.rows.length) tabulate(add(panel, "table"), explanation);
}

function tabulate(table, { rows, links, center }) {
  const lines = rows.map(([name, roles, ...numbers]) => [data.texts[name], data.texts[roles], ...numbers]);
  const wanted = [true, true, links.length, links.length, center.length];
  [["neighbor", "held as", "weight", "margin", "cost"], ...lines].forEach((cells, line) => {
    const row = add(table, "tr");
    cells.forEach((text, column) => {
      if (wanted[column]) add(row, line ? "td" : "th", text, column < 2 ? "text" : "");
    });
  });
}

byId("close").onclick = () => select(null);
rows.forEach((row, node) => (row.onclick = () => select(node)));

// Zooming and panning, the same on all maps

const { width, height } = maps[0].viewBox.baseVal;
const view = { x: 0, y: 0, zoom: 1 };
const MOST_ZOOM = 32;
const READABLE_FONT = 6;
const CLICK_REACH = 14;
const haloRadius = +maps[0].querySelector(".chosen").getAttribute("r");
const alwaysLabelled = !maps[0].querySelector(".labels").hasAttribute("display");

function look(x, y, zoom) {
  view.zoom = zoom;
  view.x = Math.min(Math.max(x, 0), width - width / zoom);
  view.y = Math.min(Math.max(y, 0), height - height / zoom);
  for (const map of maps) {
    map.setAttribute("viewBox", `${view.x} ${view.y} ${width / zoom} ${height / zoom}`);
    map.classList.toggle("zoomed", zoom > 1);
    map.querySelector(".chosen").setAttribute("r", haloRadius / Math.sqrt(zoom));
    const labels = map.querySelector(".labels");
    const readable = zoom > 1 && labels.getAttribute("font-size") * zoom >= READABLE_FONT;
    setShown(labels, alwaysLabelled || readable);
  }
}

function zoomAbout([x, y], factor) {
  const zoom = Math.min(Math.max(view.zoom * factor, 1), MOST_ZOOM);
  look(x - ((x - view.x) * view.zoom) / zoom, y - ((y - view.y) * view.zoom) / zoom, zoom);
}

for (const button of all("[data-zoom]")) {
  const middle = () => [view.x + width / view.zoom / 2, view.y + height / view.zoom / 2];
  button.onclick = () => zoomAbout(places[selected] ?? middle(), +button.dataset.zoom);
}

for (const map of maps) {
  let grip = null;
  map.onpointerdown = (event) => (grip = { at: pointIn(map, event), event, moved: false });
  map.onpointermove = (event) => {
    if (!grip || !event.buttons) return;
    grip.moved ||= Math.hypot(event.x - grip.event.x, event.y - grip.event.y) > 4;
    const at = pointIn(map, event);
    if (grip.moved) look(view.x + grip.at.x - at.x, view.y + grip.at.y - at.y, view.zoom);
  };
  map.onclick = (event) => {
    if (grip?.moved) return;
    const at = pointIn(map, event);
    const distances = places.map(([x, y]) => Math.hypot(x - at.x, y - at.y));
    const nearest = distances.reduce((best, each, node) => (each < distances[best] ? node : best), 0);
    const hit = event.target.closest(".targets") || distances[nearest] * view.zoom < CLICK_REACH;
    select(hit ? nearest : null);
  };
  map.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a pinch arrives as Ctrl and the wheel
    event.preventDefault();
    const { x, y } = pointIn(map, event);
    zoomAbout([x, y], event.deltaY < 0 ? 1.2 : 1 / 1.2);
  };
}

// The table

const headings = all("#nodes thead th");
const collator = new Intl.Collator(undefined, { numeric: true });

headings.forEach((heading, column) => {
  heading.onclick = () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = (one, other) =>
      heading.classList.contains("text")
        ? collator.compare(one.textContent, other.textContent)
        : (one.dataset.value || -1) - (other.dataset.value || -1);
    const sorted = [...rows].sort((a, b) => sign * order(a.cells[column], b.cells[column]));
    for (const row of sorted) row.parentNode.append(row);
  };
});

byId("filter").oninput = ({ target }) => {
  const wanted = target.value.toLowerCase();
  for (const row of rows) {
    row.hidden = ![0, 1].some((k) => row.cells[k].textContent.toLowerCase().includes(wanted));
  }
};

goTo(judgedMs);
