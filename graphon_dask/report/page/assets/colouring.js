// How a column colours the networks, and its legend. Users' text enters the page only as textContent.

const GREY = "#c3c8ce";
const RAMP = [[247, 205, 70], [120, 195, 100], [40, 155, 150], [50, 95, 160], [60, 20, 100]];
const SHADES = 32;

function element(tag, text, className) {
  const made = document.createElement(tag);
  if (text !== undefined) made.textContent = text;
  if (className) made.className = className;
  return made;
}

function dotOf(colour) {
  const dot = element("span", undefined, "dot");
  dot.style.background = colour;
  return dot;
}

function formatted(value) {
  return value.toLocaleString("en", Number.isInteger(value) ? {} : { maximumSignificantDigits: 3 });
}

function textAt(column, i) {
  return column.values ? formatted(column.values[i]) : (column.levels[column.codes[i]] ?? "");
}

function numberAt(column, i) {
  return column.values ? column.values[i] : Number(column.levels[column.codes[i]]);
}

function shade(share) {
  const along = share * (RAMP.length - 1), stop = Math.min(Math.floor(along), RAMP.length - 2);
  return `rgb(${RAMP[stop].map((value, c) => Math.round(value + (RAMP[stop + 1][c] - value) * (along - stop)))})`;
}

// A colouring has a colour for each network, and `entries` for a legend: a text, a colour, a count and the members.
function colouringBy(column, everyone) {
  return column.kind === "groups" ? byGroups(column, everyone) : byAmounts(column, everyone);
}

function byGroups(column, everyone) {
  const entries = column.levels.map((text, code) => ({ text, colour: column.colours[code], count: column.counts[code], members: [] }));
  const rare = { text: "rarer values", colour: GREY, members: [] }, absent = { text: "no value", colour: "#e4e7ea", members: [] };
  const colours = everyone.map((i) => {
    const own = entries[column.codes[i]], entry = !own ? absent : own.colour ? own : rare;
    entry.members.push(i);
    return entry.colour;
  });
  return { colours, entries: [...entries, rare, absent].filter((entry) => entry.members.length) };
}

function byAmounts(column, everyone) {
  const values = everyone.map((i) => numberAt(column, i)), sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  // The ends of the scale leave out the extremes, or one outlier would give all the rest one colour.
  const cut = sorted.length > 20 ? Math.ceil(0.02 * sorted.length) : 0;
  let [low, high] = [sorted[cut], sorted.at(-1 - cut)];
  if (low === high) [low, high] = [sorted[0], sorted.at(-1)];
  const isLog = low > 0 && high > 20 * low && sorted[sorted.length >> 1] < high / 4;
  const scale = isLog ? Math.log : (value) => value;
  const share = (value) => (scale(Math.min(Math.max(value, low), high)) - scale(low)) / (scale(high) - scale(low)) || 0;
  const shades = Array.from({ length: SHADES + 1 }, (_, step) => shade(step / SHADES));
  const colours = values.map((value) => (Number.isFinite(value) ? shades[Math.round(share(value) * SHADES)] : GREY));
  const absent = { text: "no value", colour: GREY, members: everyone.filter((i) => !Number.isFinite(values[i])) };
  const middle = isLog ? Math.sqrt(low * high) : (low + high) / 2;
  const ticks = !sorted.length ? [] : low === high ? [formatted(low)]
    : [(low > sorted[0] ? "≤ " : "") + formatted(low), formatted(Number(middle.toPrecision(3))), (high < sorted.at(-1) ? "≥ " : "") + formatted(high)];
  return { colours, entries: absent.members.length ? [absent] : [], ticks, isLog };
}

function fillLegend(legend, title, colouring, choose) {
  legend.replaceChildren(element("strong", title + (colouring.isLog ? " (log scale)" : "")));
  if (colouring.ticks) {
    const ramp = element("div", undefined, "ramp"), ends = element("div", undefined, "ends");
    ramp.style.background = colouring.ticks.length > 1 ? `linear-gradient(to right, ${RAMP.map((stop) => `rgb(${stop})`)})` : shade(0);
    ends.append(...colouring.ticks.map((text) => element("span", text)));
    legend.append(ramp, ends);
  }
  for (const entry of colouring.entries) {
    const button = element("button");
    button.append(dotOf(entry.colour), element("span", entry.text), element("span", entry.count ? formatted(entry.count) : "", "note"));
    button.addEventListener("click", () => {
      const wasChosen = button.ariaPressed === "true";
      choose(wasChosen ? null : entry.members);
      button.ariaPressed = String(!wasChosen);
    });
    legend.append(button);
  }
}
