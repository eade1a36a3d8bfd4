// The page is complete without this script, which only chooses, sorts, filters, saves and zooms.
const all = (selector) => [...document.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const picture = document.querySelector("svg.graph");

function choose(number) {
  const article = byId(`node-${number}`), route = article.dataset.route.split(" ");
  all("[data-node]").forEach((view) => view.classList.toggle("chosen", view.dataset.node === number));
  all("#evidence article").forEach((other) => other.classList.toggle("chosen", other === article));
  highlight(picture, number, route);
  byId("evidence").scrollTop = 0;
}

function setUpChoosing() {
  for (const view of all("[data-node]")) {
    const show = () => {
      choose(view.dataset.node);
      document.querySelector("article.chosen h3").scrollIntoView({ block: "nearest" });
    };
    view.addEventListener("click", show);
    view.addEventListener("keydown", (event) => {
      const next = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
      if (event.key === "Enter" || event.key === " ") show();
      else if (next) neighbour(view, next)?.focus();
      else return;
      event.preventDefault();
    });
  }
  choose((document.querySelector("article.explained") ?? byId("node-0")).id.slice("node-".length));
}

function neighbour(view, direction) {
  do view = view[direction]; while (view?.hidden);
  return view;
}

function setUpTable() {
  const body = document.querySelector("#leads tbody"), headings = all("#leads th");
  const showing = () => [...body.rows].filter((row) => !row.hidden);
  const words = new Intl.Collator(undefined, { numeric: true });
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    const compare = (one, other) => "value" in one.dataset
      ? (Number(one.dataset.value) || 0) - (Number(other.dataset.value) || 0)
      : words.compare(one.textContent, other.textContent);
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    body.append(...[...body.rows].sort((one, other) => sign * compare(one.cells[column], other.cells[column])));
  }));
  byId("search").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const holds = (cell) => !("value" in cell.dataset) && cell.textContent.toLowerCase().includes(wanted);
    for (const row of body.rows) row.hidden = ![...row.cells].some(holds);
    byId("count").textContent = wanted && `${showing().length} of ${body.rows.length} rows match "${target.value.trim()}".`;
  });
  byId("save").addEventListener("click", () => {
    const lines = [document.querySelector("#leads thead tr"), ...showing()].map((row) => JSON.parse(row.dataset.csv));
    const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
    const isWhole = !byId("list-cut") && showing().length === body.rows.length;
    Object.assign(document.createElement("a"), { href, download: isWhole ? "leads.csv" : "some-leads.csv" }).click();
  });
}

function setUpZoomButtons() {
  const { zoomIn, zoomOut, fit } = setUpZoom(picture);
  byId("zoom-in").addEventListener("click", zoomIn);
  byId("zoom-out").addEventListener("click", zoomOut);
  byId("zoom-fit").addEventListener("click", fit);
  addEventListener("beforeprint", fit);
}

document.body.classList.add("live");
setUpChoosing();
setUpTable();
setUpZoomButtons();
