// Zooming and highlighting for a picture. Loading this does nothing; a page calls the functions that it wants.

// Let a picture be dragged, and zoomed by Ctrl and the wheel. Every listener is on the picture, and goes with it.
function setUpZoom(svg) {
  const view = svg.viewBox.baseVal;
  const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
  const point = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  const zoom = (by, { x, y } = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) => {
    Object.assign(view, { x: x + (view.x - x) / by, y: y + (view.y - y) / by, width: view.width / by, height: view.height / by });
  };
  let grip = null;
  svg.addEventListener("pointerdown", (event) => (grip = point(event)));
  svg.addEventListener("pointermove", (event) => {
    if (!event.buttons) grip = null;  // the button may have been let go outside the picture
    if (!grip) return;
    const { x, y } = point(event);
    Object.assign(view, { x: view.x + grip.x - x, y: view.y + grip.y - y });
  });
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, point(event));
  });
  return { zoomIn: () => zoom(1.3), zoomOut: () => zoom(1 / 1.3), fit: () => void Object.assign(view, whole) };
}

// Mark one node as chosen, its links as near, and the links along its route. Nodes are numbers, given as strings.
function highlight(svg, number, route = []) {
  const nodes = [...svg.querySelectorAll(".node")];
  const steps = route.filter((step) => nodes.some((node) => node.dataset.node === step));
  for (const node of nodes) node.classList.toggle("chosen", node.dataset.node === number);
  for (const link of svg.querySelectorAll(".link")) {
    const ends = link.dataset.ends.split(" ");
    const order = link.classList.contains("dashed") ? steps : route;  // a dashed link skips what is not drawn
    const [one, other] = ends.map((end) => order.indexOf(end));
    link.classList.toggle("near", ends.includes(number));
    link.classList.toggle("route", Math.min(one, other) >= 0 && Math.abs(one - other) === 1);
  }
}
