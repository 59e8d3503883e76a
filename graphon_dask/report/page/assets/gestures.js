// The mouse and fingers on the map. `choose` gets the selected networks or null, and `point` one network or null.

function handleGestures(map, choose, point) {
  const { canvas } = map, pressed = new Map(), placeOf = (event) => [event.offsetX, event.offsetY];
  const modes = { selects: document.getElementById("drag-selects"), moves: document.getElementById("drag-moves") };
  let selects, start = null, hasMoved = false, scrolledAt = -Infinity;

  // A finger scrolls the page over the map, until the map has a use for dragging.
  const claimTouches = () => (canvas.style.touchAction = selects || map.zoom > 1 ? "none" : "pan-y");
  function setMode(wanted) {
    selects = wanted;
    [modes.selects.ariaPressed, modes.moves.ariaPressed] = [String(selects), String(!selects)];
    canvas.style.cursor = selects ? "crosshair" : "grab";
    claimTouches();
  }
  modes.selects.addEventListener("click", () => setMode(true));
  modes.moves.addEventListener("click", () => setMode(false));
  setMode(!matchMedia("(pointer: coarse)").matches);

  function zoom(factor, ...place) {
    map.zoomBy(factor, ...place);
    point(null);
    claimTouches();
  }
  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-reset", 0]]) {
    document.getElementById(id).addEventListener("click", () => zoom(factor));
  }
  document.getElementById("layout").addEventListener("change", () => zoom(0));
  canvas.addEventListener("dblclick", (event) => zoom(2, ...placeOf(event)));
  addEventListener("scroll", (event) => (scrolledAt = event.timeStamp));
  canvas.addEventListener("wheel", (event) => {
    // The wheel still scrolls a page that is under way, or a map that cannot zoom out further.
    if (!event.ctrlKey && (event.timeStamp - scrolledAt < 400 || (map.zoom === 1 && event.deltaY >= 0))) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.003)), ...placeOf(event));
  }, { passive: false });

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, placeOf(event));
    [start, hasMoved, map.box] = pressed.size === 1 ? [placeOf(event), false, null] : [null, true, null];
  });

  canvas.addEventListener("pointermove", (event) => {
    const now = placeOf(event), before = pressed.get(event.pointerId), apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    if (!before) return point(map.nearest(...now, 16));
    pressed.set(event.pointerId, now);
    if (pressed.size === 2) {
      const [, other] = [...pressed].find(([id]) => id !== event.pointerId);
      zoom(apart(now, other) / (apart(before, other) || 1), ...other);
    } else if (start && (hasMoved ||= apart(now, start) > 5)) {
      point(null);
      if (selects && !event.shiftKey) map.box = [...start, ...now];
      else map.moveBy(now[0] - before[0], now[1] - before[1]);
      map.draw();
    }
  });

  function release(event) {
    if (!pressed.delete(event.pointerId)) return;
    if (event.type === "pointerup" && map.box) choose(map.inside(map.box));
    else if (event.type === "pointerup" && !hasMoved) {
      const found = map.nearest(...placeOf(event), 22);
      choose(found === null ? null : [found]);
      point(found);
    }
    map.box = null;
    map.draw();
  }
  canvas.addEventListener("pointerup", release);
  canvas.addEventListener("pointercancel", release);
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(null));
}
