// The three panes: choosing in the queue, keeping one's place in it, the picture, and the keys.
const bench = document.querySelector("main");
const items = () => all("#queue [role=option]");
const chosen = () => document.querySelector("#queue [aria-selected=true]");
const itemOf = (id) => items().find((item) => item.dataset.id === id);
const SCROLLING = "#leads, .settled";

let place = null; // where the reader was when the queue was last replaced
let pictureShown = null; // its address, and the version of the run
let zoom = null;

// A tab keeps what is chosen in each run, and each note that is typed and not yet sent, for when it comes back.
const recall = (...key) => sessionStorage.getItem(JSON.stringify([bench.dataset.name, ...key])) ?? "";
const keep = (value, ...key) => sessionStorage.setItem(JSON.stringify([bench.dataset.name, ...key]), value);

function choose(item) {
  if (byId("note")) byId("note").value = recall("note", item?.dataset.id);
  items().forEach((other) => (other.ariaSelected = String(other === item)));
  all("#evidence article").forEach((article) => (article.hidden = article.dataset.item !== item?.dataset.item));
  all("[data-chosen]").forEach((field) => (field.value = item?.dataset.id ?? ""));
  byId("queue").setAttribute("aria-activedescendant", item?.id ?? "");
  byId("evidence").scrollTop = 0;
  item?.scrollIntoView({ block: "nearest" });
  keep(item?.dataset.id ?? "", "chosen");
  offerActs(item);
  showPicture();
}

function offerActs(item) {
  const isClosed = Boolean(document.querySelector("[data-closed]"));
  const hasCase = Boolean(document.querySelector("article:not([hidden]) a[data-key=o]"));
  for (const button of all("[data-for]")) {
    const suits = button.dataset.for.split(" ").includes(item?.dataset.tier);
    button.disabled = isClosed || !suits || (hasCase && button.dataset.key === "o");
  }
  if (byId("take-back")) byId("take-back").disabled = isClosed || !(item && "judged" in item.dataset);
  all("#asking button, [value=note]").forEach((button) => (button.disabled = !item));
  if (byId("other")) byId("other").value = partnerOf(item)?.dataset.id ?? "";
  if (byId("link")) byId("link").disabled = !item || !partnerOf(item);
}

// Whom to connect a node with at first: the start of its strongest route, else the first of the group or the list.
function partnerOf(item) {
  const others = [...all("#group [role=option]"), ...items()].filter((other) => other.dataset.id !== item?.dataset.id);
  const start = drawn()[drawnAs(item)?.[1].route[0]];
  return others.find((other) => other.dataset.id === start?.id) ?? others[0];
}

function drawn() {
  return JSON.parse(document.querySelector("[data-drawn]")?.dataset.drawn ?? "{}");
}

function isSame(node, item) {
  return node.id === item?.dataset.id && node.asset === item.dataset.asset;
}

function drawnAs(item) {
  return Object.entries(drawn()).find(([, node]) => isSame(node, item));
}

async function showPicture() {
  const address = chosen()?.dataset.picture ?? bench.dataset.picture;
  const wanted = `${address} ${bench.dataset.version}`;
  if (address && wanted !== pictureShown) {
    pictureShown = wanted;
    byId("picture").ariaBusy = "true";
    await new Promise((resume) => requestAnimationFrame(() => setTimeout(resume))); // the leads are painted first
    const reply = await ask(address);
    if (wanted !== pictureShown) return;
    if (reply.error) pictureShown = null;
    if (reply.error) byId("picture").textContent = `There is no picture. ${reply.error}`;
    else byId("picture").innerHTML = reply.parts.picture;
    byId("picture").ariaBusy = "false";
    const svg = document.querySelector("svg.graph");
    zoom = svg && setUpZoom(svg);
    all(".node", byId("picture")).forEach((node) => (node.tabIndex = -1)); // the queue is the way there by keyboard
    offerActs(chosen());
  }
  const svg = document.querySelector("svg.graph");
  const [number, node] = drawnAs(chosen()) ?? ["", { route: [] }];
  if (svg) highlight(svg, number, node.route);
}

function rememberPlace() {
  const item = chosen();
  const list = item?.parentElement;
  place = {
    id: item?.dataset.id,
    tier: item?.dataset.tier,
    list: list?.id,
    index: list ? all("[role=option]", list).indexOf(item) : 0,
    scrolled: all(SCROLLING).map((pane) => pane.scrollTop),
    hadFocus: byId("summary").contains(document.activeElement),
  };
}

// A lead that one has just judged gives way to the one that now has its place. Anything else stays chosen.
function returnToPlace(wanted) {
  const leads = all("#leads [role=option]");
  const same = itemOf(wanted ?? place.id);
  const hasMoved = wanted === undefined && place.list === "leads" && !leads.includes(same);
  choose((hasMoved ? leads[Math.min(place.index, leads.length - 1)] : same) ?? same);
  if (place.hadFocus || document.activeElement.disabled) byId("queue").focus();
}

// After a change that was not one's own, the next key must not judge a node other than the one that was in mind.
function stayOrLetGo(wasTold) {
  const same = itemOf(place.id);
  const isAsItWas = same && (wasTold || same.dataset.tier === place.tier);
  choose(isAsItWas ? same : undefined);
  if (!isAsItWas && place.id) byId("said").append(` ${place.id} is no longer where it was, so nothing is chosen.`);
}

// Another tab or another person may have worked on the same run.
async function catchUp(wasTold) {
  if (!bench.dataset.latest || inHand) return;
  const version = bench.dataset.version;
  const reply = await ask(`${bench.dataset.latest}&seen=${document.querySelector("[name=seen]")?.value ?? 0}`);
  if (reply.error || inHand || version !== bench.dataset.version || reply.version === version) return;
  apply(wasTold ? { ...reply, say: [] } : reply, { wasTold });
}

// What was typed after a note had been sent is kept, with the node that it is about.
function forgetSent(sent) {
  const id = sent.get("node") ?? sent.get("group");
  const draft = recall("note", id);
  keep(draft.startsWith(sent.get("note")) ? draft.slice(sent.get("note").length) : draft, "note", id);
}

function move(steps) {
  const list = items();
  choose(list[Math.max(0, Math.min(list.length - 1, list.indexOf(chosen()) + steps))]);
}

function press(key) {
  const isUsable = (control) => control.dataset.key === key && !control.disabled && control.checkVisibility();
  const control = all("[data-key]").find(isUsable);
  if (control?.matches("textarea")) control.focus();
  else control?.click();
  return Boolean(control);
}

function onKey(event) {
  if (byId("panel").open || event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.target.matches("input")) return;
  if (event.target.matches("textarea")) {
    const isDone = event.key === "Escape" || (event.key === "Enter" && !event.shiftKey);
    if (!isDone) return;
    event.preventDefault();
    return byId("queue").focus();
  }
  const arrows = byId("evidence").contains(event.target) ? {} : { ArrowDown: 1, ArrowUp: -1, Home: -1e6, End: 1e6 };
  const steps = { j: 1, k: -1, ...arrows }[event.key];
  if (steps) move(steps);
  // A key that is held down must not judge the leads that come up next.
  else if (event.repeat || !press(event.key.toLowerCase())) return;
  event.preventDefault();
}

function onClick(event) {
  const { target } = event;
  const item = target.closest("#queue [role=option]");
  const node = drawn()[target.closest("svg.graph .node")?.dataset.node];
  const listed = node && items().find((other) => isSame(node, other));
  const zooming = target.closest("[data-zoom]");
  const panel = target.closest("[data-panel]");
  if (item || listed) choose(item || listed);
  else if (node) byId("said").textContent = `${node.id} is not on the list. It is drawn because a route passes through it.`;
  if (panel) openPanel(byId(panel.dataset.panel).innerHTML);
  if (zooming) zoom[zooming.dataset.zoom]();
  if (target.closest("[data-needs-note]") && !byId("note").value.trim()) {
    event.preventDefault();
    byId("said").textContent = "Type the reason, press Enter, and dismiss it again.";
    byId("note").focus();
  }
}

addEventListener("replacing", ({ detail }) => detail.reply.parts?.queue && rememberPlace());
addEventListener("replaced", ({ detail: { reply, form, sent, wasTold } }) => {
  if (reply.error && form) catchUp(true);
  if (!reply.parts?.queue) return;
  bench.dataset.version = reply.version;
  all(SCROLLING).forEach((pane, number) => (pane.scrollTop = place.scrolled[number]));
  if (form?.id === "judging") forgetSent(sent);
  const isTyping = document.activeElement === byId("note");
  if (!form) stayOrLetGo(wasTold);
  else returnToPlace(isTyping ? place.id : form.dataset.thenChoose);
});
addEventListener("input", ({ target }) => target.id === "note" && keep(target.value, "note", chosen()?.dataset.id));
addEventListener("keydown", onKey);
addEventListener("click", onClick);
addEventListener("focus", () => catchUp(false));
choose(itemOf(recall("chosen")) ?? items()[0]);
byId("queue").focus();
