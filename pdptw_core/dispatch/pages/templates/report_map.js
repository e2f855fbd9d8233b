// The report's map: moving, zooming, and keeping its marks and names apart. `onPick` hears of the stops at a click.

function streetMap(svg, onPick, onPickVehicle) {
  const NEAR = 12;  // pixels
  const FAN = 21;  // pixels between the stops at one spot
  const MOST_FANNED = 12;
  const MOST_NUMBERED = 45;  // With more stops in view, their numbers would only cover each other.
  const MOST_NAMES = 36;
  const located = (element) => {
    const [x, y, angle] = element.dataset.at.split(" ").map(Number);
    return {element, x, y, angle, aside: 0, down: 0};
  };
  const marks = [...svg.querySelectorAll(".mark[data-stop]")].map(located);
  const names = [...svg.querySelectorAll(".name")].map(located);
  const ring = svg.querySelector("#ring");
  const whole = (({x, y, width, height}) => ({x, y, width, height}))(svg.viewBox.baseVal);
  const view = {x: 0, y: 0, pixel: 1};
  let visible = marks, picked = null, drag = null, isCrowded = false;

  function onScreen(thing, asFanned = false) {
    return [(thing.x - view.x) / view.pixel + asFanned * thing.aside, (thing.y - view.y) / view.pixel + asFanned * thing.down];
  }

  function isInView(thing, margin = 0) {
    const [x, y] = onScreen(thing);
    return Math.abs(x) < svg.clientWidth / 2 - margin && Math.abs(y) < svg.clientHeight / 2 - margin;
  }

  // Each name is shown unless something that matters more is in its way. A town's name steps aside for the stops.
  function drawNames() {
    const radius = isCrowded ? 3 : 8;
    const stops = visible.filter((mark) => isInView(mark)).map((mark) => [...onScreen(mark, true), radius, radius]);
    const written = new Map();
    const touch = (a, b) => Math.abs(a[0] - b[0]) < a[2] + b[2] && Math.abs(a[1] - b[1]) < a[3] + b[3];
    for (const name of names) {
      const text = name.element.textContent, isTown = name.element.classList.contains("town");
      const turn = (name.angle * Math.PI) / 180, length = (isTown ? 4.4 : 3.4) * text.length;
      const size = [length * Math.abs(Math.cos(turn)) + 5, length * Math.abs(Math.sin(turn)) + 9];
      const [x, y] = onScreen(name);
      const isFree = (aside, things) => !things.some((thing) => touch(thing, [x + aside, y, ...size]));
      const mayBeShown = written.size < MOST_NAMES && isInView(name, 20) && !written.has(text) && isFree(0, [...written.values()]);
      const choices = !mayBeShown ? [] : isTown ? [0, length + 14, -length - 14, length + 28, -length - 28] : [0];
      const clear = choices.filter((aside) => isFree(aside, [...written.values()]));
      const aside = clear.find((own) => isFree(own, stops)) ?? (isTown ? clear[0] : undefined);
      name.element.setAttribute("display", aside === undefined ? "none" : "inline");
      if (aside === undefined) continue;
      name.element.style.setProperty("--aside", `${aside}px`);
      written.set(text, [x + aside / 2, y, size[0] + Math.abs(aside) / 2, size[1]]);
    }
  }

  // Stops at one spot stand side by side. Those at a depot stand beside it, once their vehicle is picked.
  function fanOut() {
    const counts = new Map();
    for (const mark of visible) {
      const isAtDepot = mark.element.classList.contains("at-depot");
      const place = counts.get(mark.element.dataset.at) ?? (isAtDepot ? 1 : 0);
      counts.set(mark.element.dataset.at, place + 1);
      const isFanned = place < MOST_FANNED && !(isAtDepot && visible === marks);
      const step = isCrowded && !isAtDepot ? FAN / 2 : FAN;
      const inwards = mark.x > whole.x + whole.width / 2 ? -1 : 1;
      const [aside, down] = isFanned ? [inwards * step * (place % 4), step * Math.floor(place / 4)] : [0, 0];
      if (aside !== mark.aside || down !== mark.down) mark.element.style = `--aside:${aside}px;--down:${down}px`;
      Object.assign(mark, {aside, down});
    }
  }

  function draw() {
    const width = view.pixel * svg.clientWidth, height = view.pixel * svg.clientHeight;
    svg.setAttribute("viewBox", [view.x - width / 2, view.y - height / 2, width, height].join(" "));
    svg.style.setProperty("--pixel", view.pixel);
    isCrowded = visible.filter((mark) => isInView(mark)).length > MOST_NUMBERED;
    svg.classList.toggle("crowded", isCrowded);
    fanOut();
    drawNames();
    ring.setAttribute("display", picked ? "inline" : "none");
    if (!picked) return;
    ring.setAttribute("transform", `translate(${picked.x + picked.aside * view.pixel} ${picked.y + picked.down * view.pixel})`);
    ring.querySelector("text").textContent = picked.element.querySelector("text").textContent;
  }

  function fit(box, margin) {
    view.x = box.x + box.width / 2;
    view.y = box.y + box.height / 2;
    view.pixel = Math.max(box.width / (svg.clientWidth - margin), box.height / (svg.clientHeight - margin), 1);
    draw();
  }

  function zoom(factor, across = 0, down = 0) {
    view.x += across * view.pixel * (1 - factor);
    view.y += down * view.pixel * (1 - factor);
    view.pixel *= factor;
    draw();
  }

  function zoomAtThePicked(factor) {
    if (picked) Object.assign(view, {x: picked.x, y: picked.y});
    zoom(factor);
  }

  function move(across, down) {
    view.x += across * view.pixel;
    view.y += down * view.pixel;
    draw();
  }

  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y) / view.pixel;
  const idsNear = (spot) => visible.filter((mark) => distance(mark, spot) < NEAR).map((mark) => mark.element.dataset.stop);

  // A second click on a heap of stops goes on to the next of them.
  function click(target) {
    const element = target.closest(".mark");
    if (!element) return target.dataset.of && onPickVehicle(target.dataset.of);
    const near = idsNear(located(element)), own = element.dataset.stop, current = picked?.element.dataset.stop;
    const isAgain = !own || element === drag.previous;
    if (near.length) onPick(isAgain ? near[(near.indexOf(current) + 1) % near.length] : own);
  }

  let lastClicked = null;
  svg.onpointerdown = (event) => (drag = {x: event.clientX, y: event.clientY, moved: 0, target: event.target, previous: lastClicked});
  addEventListener("pointermove", (event) => {
    if (!drag) return;
    const across = drag.x - event.clientX, down = drag.y - event.clientY;
    Object.assign(drag, {x: event.clientX, y: event.clientY, moved: drag.moved + Math.abs(across) + Math.abs(down)});
    move(across, down);
  });
  addEventListener("pointerup", () => {
    if (drag && drag.moved < 5) click(drag.target);
    lastClicked = drag?.target.closest(".mark");
    drag = null;
  });
  svg.onwheel = (event) => {
    event.preventDefault();
    const box = svg.getBoundingClientRect();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2);
  };
  svg.onkeydown = (event) => {
    const step = {ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60]}[event.key];
    const factor = {"+": 0.6, "=": 0.6, "-": 1.66}[event.key];
    if (event.ctrlKey || event.metaKey || !(step || factor)) return;
    event.preventDefault();
    if (step) move(...step);
    else zoomAtThePicked(factor);
  };
  const buttons = document.getElementById("zoom");
  buttons.hidden = false;
  buttons.onclick = ({target}) => target.dataset.zoom && zoomAtThePicked(Number(target.dataset.zoom));
  addEventListener("resize", draw);

  return {
    showVehicle(vehicle) {
      visible = vehicle === null ? marks : marks.filter((mark) => mark.element.closest("[data-of]").dataset.of === vehicle);
      const route = svg.querySelector(`.route[data-of="${vehicle}"]`);
      if (route && visible.length) {
        const box = route.getBBox();
        fit(box.width || box.height ? box : {...visible[0], width: 0, height: 0}, 120);
      } else {
        fit(whole, 20);
      }
    },
    // Returns the other stops that lie too near to be told apart.
    showStop(id) {
      picked = marks.find((mark) => mark.element.dataset.stop === id);
      if (picked && !isInView(picked, 20)) Object.assign(view, {x: picked.x, y: picked.y});
      draw();
      return picked ? idsNear(picked).filter((other) => other !== id) : [];
    },
  };
}
