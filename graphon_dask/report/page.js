"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const everyone = data.name.map((_, i) => i);

function drawMap() {
  const canvas = byId("map"), pen = canvas.getContext("2d");
  const left = 110, top = 20, width = canvas.width - left - 30, height = canvas.height - top - 100;
  const extent = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  const [x0, x1] = extent(data.x), [y0, y1] = extent(data.y);
  // One scale for both axes, so that lengths on the map are distances.
  const scale = 0.9 / (Math.max((x1 - x0) / width, (y1 - y0) / height) || 1);
  const x = data.x.map((v) => left + width / 2 + (v - (x0 + x1) / 2) * scale);
  const y = data.y.map((v) => top + height / 2 - (v - (y0 + y1) / 2) * scale);

  pen.font = "26px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.strokeRect(left, top, width, height);
  pen.fillText("first principal axis", left + width / 2, top + height + 75);
  const rough = width / scale / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  // Round values, each with its distance in pixels from the middle of the axis.
  const ticks = (middle, length) =>
    Array.from({ length: 9 }, (_, i) => (Math.round(middle / step) + i - 4) * step)
      .map((value) => [String(Number(value.toPrecision(6))), (value - middle) * scale])
      .filter(([, offset]) => Math.abs(offset) < 0.46 * length);
  for (const [text, offset] of ticks((x0 + x1) / 2, width)) pen.fillText(text, left + width / 2 + offset, top + height + 28);
  pen.save();
  pen.translate(0, top + height / 2);
  pen.rotate(-Math.PI / 2);
  pen.fillText("second principal axis", 0, 35);
  for (const [text, offset] of ticks((y0 + y1) / 2, height)) pen.fillText(text, offset, left - 25);
  pen.restore();

  const radius = Math.max(2.5, Math.min(9, 130 / Math.sqrt(x.length))), centres = [];
  pen.globalAlpha = x.length > 500 ? 0.55 : 0.85;
  for (const i of everyone) {
    const label = data.cluster[i], centre = (centres[label] ??= { x: 0, y: 0, count: 0 });
    pen.fillStyle = data.palette[label % data.palette.length];
    pen.beginPath();
    pen.arc(x[i], y[i], radius, 0, 2 * Math.PI);
    pen.fill();
    centre.x += x[i];
    centre.y += y[i];
    centre.count += 1;
  }
  Object.assign(pen, { globalAlpha: 1, font: "bold 36px system-ui, sans-serif", fillStyle: "#000", strokeStyle: "#fff", lineWidth: 7 });
  centres.forEach((centre, label) => {
    pen.strokeText(label, centre.x / centre.count, centre.y / centre.count - 30);
    pen.fillText(label, centre.x / centre.count, centre.y / centre.count - 30);
  });

  canvas.addEventListener("pointermove", (event) => {
    const zoom = canvas.width / canvas.clientWidth;
    const away = (i) => Math.hypot(x[i] - event.offsetX * zoom, y[i] - event.offsetY * zoom);
    const nearest = everyone.reduce((best, i) => (away(i) < away(best) ? i : best));
    byId("tip").hidden = away(nearest) > 40;
    byId("tip").textContent = `${data.name[nearest]} (cluster ${data.cluster[nearest]})`;
  });
  canvas.addEventListener("pointerleave", () => (byId("tip").hidden = true));
}

function fillTable() {
  const buttons = [...document.querySelectorAll("th button")], lowered = data.name.map((name) => name.toLowerCase());
  const collator = new Intl.Collator(undefined, { numeric: true }), most = 200;
  let order = everyone, sortedBy = null;

  function show() {
    const query = byId("search").value.trim().toLowerCase();
    const found = order.filter((i) => lowered[i].includes(query) || query === `cluster ${data.cluster[i]}`);
    byId("rows").replaceChildren();
    for (const i of found.slice(0, most)) {
      const row = byId("rows").insertRow();
      for (const button of buttons) row.insertCell().textContent = data[button.dataset.key][i];
    }
    const rest = found.length > most ? `; the first ${most} are shown` : "";
    byId("count").textContent = `${found.length.toLocaleString("en")} of ${order.length.toLocaleString("en")}${rest}`;
  }

  for (const button of buttons) {
    button.addEventListener("click", () => {
      const values = data[button.dataset.key];
      const compare = button.dataset.key === "name" ? collator.compare : (a, b) => a - b;
      order = sortedBy === button ? [...order].reverse() : [...everyone].sort((i, j) => compare(values[i], values[j]));
      sortedBy = button;
      show();
    });
  }
  byId("search").addEventListener("input", show);
  show();
}

drawMap();
fillTable();
