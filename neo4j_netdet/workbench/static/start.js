// The first page's form: the data, the nodes to start from, and the kind of run.
function showData() {
  const data = document.querySelector("[name=data]:checked");
  if (!data) return;
  byId("text").placeholder = `A key or a name, such as ${data.dataset.example}`;
  all("[data-of]").forEach((trace) => (trace.hidden = trace.dataset.of !== data.value));
  byId("ticked").replaceChildren();
  byId("matches").replaceChildren();
}

// What is ticked outlasts the next search, so that a case can start from several nodes.
function keepTicked() {
  byId("ticked").append(...all("#matches :checked").map((box) => box.closest("label")));
  all("#ticked input:not(:checked)").forEach((box) => box.closest("label").remove());
}

function dropRepeats() {
  const ticked = all("#ticked input").map((box) => box.value);
  all("#matches input").filter((box) => ticked.includes(box.value)).forEach((box) => box.closest("label").remove());
}

addEventListener("change", ({ target }) => target.name === "data" && showData());
addEventListener("replacing", ({ detail }) => detail.reply.parts?.matches && keepTicked());
addEventListener("replaced", ({ detail }) => {
  if (detail.reply.parts?.start) showData();
  if (detail.reply.parts?.matches) dropRepeats();
});
addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("#run-name, [name=node]")) return;
  event.preventDefault();
  document.querySelector("[value=sttp]").click();
});
send(byId("survey"));
