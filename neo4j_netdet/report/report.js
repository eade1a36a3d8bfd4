// Users' text enters the page only through textContent.
const { nodes, links } = data;
const byId = (id) => document.getElementById(id);
const short = (text) => (text.length > 18 ? text.slice(0, 17) + "…" : text);
const spell = (value) => (typeof value === "number" && !Number.isInteger(value) ? value.toPrecision(3) : String(value ?? ""));

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function addRow(table, tag, cells, attributes) {
  const row = add(table, "tr", attributes);
  cells.forEach((cell) => add(row, tag, {}, spell(cell)));
  return row;
}

function selectable(node, element) {
  (node.views ??= []).push(element);
  element.addEventListener("click", () => choose(node));
  element.addEventListener("keydown", (event) => event.key === "Enter" && choose(node));
  return element;
}

function choose(chosen) {
  nodes.forEach((node) => node.views.forEach((view) => view.classList.toggle("chosen", node === chosen)));
  const route = chosen.route ?? [];
  links.forEach((link) => link.line.classList.toggle("route",
    route.some((step, i) => [link[0], link[1]].includes(step) && [link[0], link[1]].includes(route[i + 1]))));
  const panel = byId("evidence");
  panel.replaceChildren();
  add(panel, "h3", {}, chosen.id);
  const plain = "community" in chosen ? `It is in community ${chosen.community}.`
    : `It ranks ${chosen.rank}. Its score of ${spell(chosen.score)} is its entry in an eigenvector of the whole graph.`;
  (chosen.why ?? [plain]).forEach((sentence) => add(panel, "p", {}, sentence));
  if (chosen.tracks?.length) {
    const table = add(panel, "table");
    addRow(table, "th", ["source", "target", "time", "share of threat"]);
    chosen.tracks.forEach((track) => addRow(table, "td", track));
  }
}

function drawTable() {
  const columns = ["rank", "id", "community", "score", "threat", "peak_time", "tier"].filter((name) =>
    name === "tier" ? !("community" in nodes[0]) : nodes.some((node) => (node[name] ?? "") !== ""));
  addRow(byId("leads"), "th", columns.map((name) => ({ peak_time: "peak time", tier: "standing" })[name] ?? name));
  nodes.forEach((node) => selectable(node, addRow(byId("leads"), "td", columns.map((name) => node[name]), { class: node.tier, tabindex: 0 })));
}

// Nodes repel, tracks pull and gravity holds the parts together; the result is stretched to fit the frame.
function layOut() {
  nodes.forEach((node, i) => Object.assign(node, { x: Math.sqrt(i + 1) * Math.cos(2.4 * i), y: Math.sqrt(i + 1) * Math.sin(2.4 * i) }));
  for (let heat = 0.5; heat > 0.003; heat *= 0.985) {
    const force = nodes.map((node) => ({ x: -0.6 * node.x, y: -0.6 * node.y }));
    const push = (i, j, strength) => {
      const dx = nodes[i].x - nodes[j].x, dy = nodes[i].y - nodes[j].y, size = strength(Math.hypot(dx, dy) + 0.01);
      force[i].x += dx * size; force[i].y += dy * size; force[j].x -= dx * size; force[j].y -= dy * size;
    };
    nodes.forEach((_, i) => { for (let j = 0; j < i; j++) push(i, j, (d) => 1 / d ** 2 + 2 / d ** 4); });
    links.forEach(([i, j]) => push(i, j, () => -0.5));
    nodes.forEach((node, i) => {
      const step = Math.min(1, heat / (Math.hypot(force[i].x, force[i].y) || 1));
      node.x += force[i].x * step; node.y += force[i].y * step;
    });
  }
  for (const [axis, size] of [["x", 640], ["y", 520]]) {
    const values = nodes.map((node) => node[axis]), low = Math.min(...values), range = Math.max(...values) - low || 1;
    nodes.forEach((node) => (node[axis] = 45 + ((size - 90) * (node[axis] - low)) / range));
  }
}

function drawGraph() {
  const svg = byId("graph"), view = svg.viewBox.baseVal;
  const point = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  let held = null, grip = null;
  links.forEach((link) => {
    link.line = add(svg, "line", { "stroke-width": Math.min(5, 1 + Math.log(link[2]) / 1.5) });
    add(link.line, "title", {}, `${link[2]} tracks`);
  });
  nodes.forEach((node) => {
    const radius = { cue: 13, member: 10 }[node.tier] ?? 7;
    node.mark = selectable(node, add(svg, "g", { class: `item ${node.tier}` }));
    add(add(node.mark, "circle", { r: radius }), "title", {}, node.id);
    add(node.mark, "text", { y: radius + 11 }, short(node.id));
    node.mark.addEventListener("pointerdown", () => (held = node));
  });
  const place = () => {
    nodes.forEach((node) => node.mark.setAttribute("transform", `translate(${node.x} ${node.y})`));
    links.forEach((link) => [1, 2].forEach((end) => ["x", "y"].forEach((axis) => link.line.setAttribute(axis + end, nodes[link[end - 1]][axis]))));
  };
  svg.addEventListener("pointerdown", (event) => (grip = point(event)));
  addEventListener("pointerup", () => (held = grip = null));
  svg.addEventListener("pointermove", (event) => {
    const { x, y } = point(event);
    if (held) { Object.assign(held, { x, y }); place(); }
    else if (grip) { view.x += grip.x - x; view.y += grip.y - y; }
  });
  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    const { x, y } = point(event), zoom = event.deltaY > 0 ? 1.1 : 1 / 1.1;
    Object.assign(view, { x: x + (view.x - x) * zoom, y: y + (view.y - y) * zoom, width: view.width * zoom, height: view.height * zoom });
  });
  place();
}

function drawTimeline() {
  const svg = byId("timeline"), left = 130, width = 1000, step = 18, bottom = step * nodes.length + 4;
  svg.setAttribute("viewBox", `0 0 ${left + width + 10} ${bottom + 20}`);
  data.axis.forEach((label, i) => {
    const x = left + (width * i) / 4;
    add(svg, "line", { x1: x, x2: x, y1: 0, y2: bottom });
    add(svg, "text", { x, y: bottom + 14, "text-anchor": ["start", "middle", "middle", "middle", "end"][i] }, label);
  });
  nodes.forEach((node, i) => {
    const row = selectable(node, add(svg, "g", { class: `item ${node.tier}`, transform: `translate(${left} ${step * (i + 1)})` }));
    add(row, "text", { x: -8, y: -3, "text-anchor": "end" }, short(node.id));
    add(row, "polygon", { points: [[0, 0], ...node.curve, [1, 0]].map(([t, v]) => `${t * width},${-v * (step - 3)}`).join(" ") });
    add(row, "path", { d: node.ticks.map((t) => `M${t * width} 0v-8`).join("") });
  });
}

drawTable();
layOut();
drawGraph();
if (data.axis) drawTimeline();
choose(nodes.find((node) => !node.cue) ?? nodes[0]);
