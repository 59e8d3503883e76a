// Joins the map, its legend and the table.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const everyone = [...data.names.keys()], [clusters] = data.columns;
const map = new NetworkMap(byId("map"), data.odd);
const table = new NetworkTable(data, (i) => {
  map.pointed = i;
  map.draw();
});
let selected = null, colouredBy, colouring;

function refresh() {
  const text = byId("search").value.trim().toLowerCase();
  const found = text ? (selected ?? everyone).filter(table.matching(text)) : selected;
  map.chosen = found && new Set(found);
  map.draw();
  table.list(map.chosen);
  const all = formatted(everyone.length);
  const count = found ? `${formatted(found.length)} of ${all}` : `${all} listed`;
  byId("count").textContent = data.is_sample ? `${count}, which are a sample` : count;
  byId("clear").hidden = !found;
}

function choose(members) {
  selected = members;
  for (const button of byId("legend").querySelectorAll("button")) button.ariaPressed = "false";
  refresh();
}

function point(i) {
  const tip = byId("tip");
  if (i === map.pointed && tip.hidden === (i === null)) return;
  [map.pointed, tip.hidden] = [i, i === null];
  map.draw();
  if (i === null) return;
  const told = [...new Set([clusters, data.columns[data.label] ?? clusters, colouredBy])];
  tip.textContent = [data.names[i], ...told.map((column) => `${column.title}: ${textAt(column, i) || "no value"}`)].join("\n");
  const [x, y] = map.placing()(i), room = map.canvas.clientWidth - tip.offsetWidth;
  tip.style.left = `${Math.max(0, Math.min(x - tip.offsetWidth / 2, room))}px`;
  tip.style.top = `${y > tip.offsetHeight + 16 ? y - tip.offsetHeight - 14 : y + 14}px`;
}

function colourMap() {
  colouredBy = data.columns[byId("colour").value];
  colouring = colouringBy(colouredBy, everyone);
  map.colours = colouring.colours;
  map.tags = [];
  if (colouredBy === clusters) {
    if (clusters.levels.length > 1) map.tags = colouring.entries.slice(0, 40).map(({ text, members }) => ({ text, members }));
    for (const entry of colouring.entries) if (data.gists[entry.text]) entry.text += `: ${data.gists[entry.text]}`;
  }
  fillLegend(byId("legend"), colouredBy.title, colouring, choose);
  table.setColumns(colouredBy);
  map.draw();
}

function layOut() {
  const { value } = byId("layout");
  for (const note of document.querySelectorAll("[data-layout]")) note.hidden = note.dataset.layout !== value;
  map.show(data.layouts[value]);
}

function showOnMap(members) {
  byId("search").value = "";
  choose(members);
  byId("zoom-reset").click();
  byId("networks").scrollIntoView();
}

function savePicture() {
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([map.picture(colouredBy.title, colouring)], { type: "image/svg+xml" }));
  link.download = "map.svg";
  link.click();
}

// The text stays selected, so it can be copied by hand where the browser refuses.
function copyMethods() {
  getSelection().selectAllChildren(byId("methods-text"));
  navigator.clipboard?.writeText(byId("methods-text").innerText).then(() => (byId("copy").textContent = "Copied"), () => {});
}

for (const origin of new Set(data.columns.map((column) => column.from))) {
  const group = Object.assign(element("optgroup"), { label: origin });
  data.columns.forEach((column, place) => column.from === origin && group.append(new Option(column.title, place)));
  byId("colour").append(group);
}
byId("colour").value = data.first;
byId("colour").addEventListener("change", colourMap);
byId("layout").addEventListener("change", layOut);
byId("search").addEventListener("input", refresh);
byId("save").addEventListener("click", savePicture);
byId("copy").addEventListener("click", copyMethods);
byId("clear").addEventListener("click", () => {
  byId("search").value = "";
  choose(null);
});
byId("show-odd")?.addEventListener("click", () => showOnMap(data.odd));
for (const button of document.querySelectorAll("[data-cluster]")) {
  button.addEventListener("click", () => showOnMap(everyone.filter((i) => clusters.codes[i] === Number(button.dataset.cluster))));
}
layOut();
colourMap();
refresh();
handleGestures(map, choose, point);
