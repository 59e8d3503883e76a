// The map: a dot for each network, on a canvas that zooms. Lengths are in CSS pixels.

const MARGIN = 22, MOST_ZOOM = 1e5;

class NetworkMap {
  // `odd` networks get a ring. `colours`, `tags`, `chosen`, `pointed` and `box` are set from outside.
  constructor(canvas, odd) {
    Object.assign(this, { canvas, odd, colours: [], tags: [], chosen: null, pointed: null, box: null, isDue: false });
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  show([x, y]) {
    const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
    Object.assign(this, { x, y, across: extent(x), up: extent(y) });
    this.fit();
  }

  fit() {
    this.zoom = 1;
    this.centre = [(this.across[0] + this.across[1]) / 2, (this.up[0] + this.up[1]) / 2];
    this.draw();
  }

  // One scale for both axes, so that no direction is stretched.
  get scale() {
    const width = this.canvas.clientWidth - 2 * MARGIN, height = this.canvas.clientHeight - 2 * MARGIN;
    return this.zoom / (Math.max((this.across[1] - this.across[0]) / width, (this.up[1] - this.up[0]) / height) || 1);
  }

  get radius() {
    const room = Math.sqrt((this.canvas.clientWidth * this.canvas.clientHeight) / this.x.length);
    return Math.min(6, Math.max(1.2, (room / 7) * Math.sqrt(this.zoom)));
  }

  // A function from a network to its place on the canvas.
  placing() {
    const { scale, centre, x, y } = this, left = this.canvas.clientWidth / 2, top = this.canvas.clientHeight / 2;
    return (i) => [left + (x[i] - centre[0]) * scale, top - (y[i] - centre[1]) * scale];
  }

  moveBy(right, down) {
    const within = (value, [low, high]) => Math.min(Math.max(value, low), high);
    this.centre = [within(this.centre[0] - right / this.scale, this.across), within(this.centre[1] + down / this.scale, this.up)];
    this.draw();
  }

  // What lies under the given place stays there.
  zoomBy(factor, left = this.canvas.clientWidth / 2, top = this.canvas.clientHeight / 2) {
    const before = this.zoom;
    this.zoom = Math.min(Math.max(before * factor, 1), MOST_ZOOM);
    if (this.zoom === 1) return this.fit();
    const growth = this.zoom / before - 1;
    this.moveBy((this.canvas.clientWidth / 2 - left) * growth, (this.canvas.clientHeight / 2 - top) * growth);
  }

  nearest(left, top, reach) {
    const place = this.placing();
    let found = null;
    for (let i = 0; i < this.x.length; i++) {
      const [x, y] = place(i), away = Math.hypot(x - left, y - top);
      if (away < reach) [found, reach] = [i, away];
    }
    return found;
  }

  inside([x1, y1, x2, y2]) {
    const place = this.placing();
    return [...this.x.keys()].filter((i) => {
      const [x, y] = place(i);
      return (x - x1) * (x - x2) <= 0 && (y - y1) * (y - y2) <= 0;
    });
  }

  // What is in sight, from back to front, for the canvas and for a saved picture alike.
  marks() {
    const place = this.placing(), { radius, chosen } = this, { clientWidth: width, clientHeight: height } = this.canvas;
    const inSight = ([x, y]) => x > -radius && y > -radius && x < width + radius && y < height + radius;
    const faded = [], dots = [], count = this.x.length;
    for (let step = 0; step < count; step++) {
      // Out of order, or the group that is named last would cover the others.
      const i = (step * 1000003) % count, at = place(i);
      if (inSight(at)) (!chosen || chosen.has(i) ? dots : faded).push([...at, this.colours[i]]);
    }
    const rings = this.odd.filter((i) => !chosen || chosen.has(i)).map(place).filter(inSight), tags = [];
    for (const { text, members } of this.tags) {
      const places = members.map(place).filter(inSight);
      if (!places.length) continue;
      // At the member nearest to the median, since the middle of a cluster in two parts is empty.
      const middle = [0, 1].map((axis) => Float64Array.from(places, (at) => at[axis]).sort()[places.length >> 1]);
      const away = (at) => Math.hypot(at[0] - middle[0], at[1] - middle[1]);
      const [x, y] = places.reduce((best, at) => (away(at) < away(best) ? at : best));
      // Clear of a tight cluster, and on top of a wide one.
      const above = y - places.reduce((least, at) => (Math.abs(at[0] - x) < 14 ? Math.min(least, at[1]) : least), y);
      const lift = (above < 45 ? above : 0) + 17;
      const isFree = (top) => top > 9 && top < height - 9 && tags.every((tag) => Math.abs(tag[0] - x) > 22 || Math.abs(tag[1] - top) > 18);
      const top = [y - lift, y + lift, y - lift - 18, y + lift + 18].find(isFree);
      if (top) tags.push([x, top, text]);
    }
    return { radius, faded, dots, rings, tags };
  }

  draw() {
    if (this.isDue) return;
    this.isDue = true;
    requestAnimationFrame(() => {
      this.isDue = false;
      this.paint();
    });
  }

  paint() {
    const { canvas } = this, pen = canvas.getContext("2d"), { radius, faded, dots, rings, tags } = this.marks();
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    pen.scale(devicePixelRatio, devicePixelRatio);
    const circle = (x, y, size) => {
      pen.beginPath();
      pen.arc(x, y, size, 0, 2 * Math.PI);
    };
    for (const [layer, opacity] of [[faded, 0.12], [dots, 0.85]]) {
      pen.globalAlpha = opacity;
      for (const [x, y, colour] of layer) {
        pen.fillStyle = colour;
        circle(x, y, radius);
        pen.fill();
      }
    }
    Object.assign(pen, { globalAlpha: rings.length > 30 ? 0.3 : 1, strokeStyle: "#1c1f23", lineWidth: 1 });
    for (const [x, y] of rings) {
      circle(x, y, radius * 1.3 + 1);
      pen.stroke();
    }
    Object.assign(pen, { globalAlpha: 1, lineWidth: 2 });
    if (this.pointed !== null) {
      circle(...this.placing()(this.pointed), radius + 5);
      pen.stroke();
    }
    if (this.box) {
      const [x1, y1, x2, y2] = this.box;
      pen.fillStyle = "rgb(0 114 178 / .15)";
      pen.fillRect(x1, y1, x2 - x1, y2 - y1);
    }
    Object.assign(pen, { font: "bold 16px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    Object.assign(pen, { fillStyle: "#1c1f23", strokeStyle: "#fff", lineWidth: 4, lineJoin: "round" });
    for (const [x, y, text] of tags) {
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }

  // The map as it is shown, with its legend, as the text of an SVG file.
  picture(title, colouring) {
    const { radius, faded, dots, rings, tags } = this.marks(), { clientWidth: width, clientHeight: height } = this.canvas;
    const shades = (colouring.ticks ?? []).map((text, step) => ({ text, colour: shade(step / 2) }));
    const keys = [...shades, ...colouring.entries], longest = Math.max(title.length, ...keys.map((key) => key.text.length));
    const make = (tag, attributes, text) => {
      const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, typeof value === "number" ? value.toFixed(1) : value);
      if (text) made.textContent = text;
      return made;
    };
    const svg = make("svg", { width: width + 50 + 7.5 * longest, height: Math.max(height, 50 + 20 * keys.length), "font-family": "sans-serif", "font-size": "13" });
    for (const [layer, opacity] of [[faded, "0.12"], [dots, "0.85"]]) {
      for (const [cx, cy, fill] of layer) svg.append(make("circle", { cx, cy, r: radius, fill, opacity }));
    }
    for (const [cx, cy] of rings) svg.append(make("circle", { cx, cy, r: radius * 1.3 + 1, fill: "none", stroke: "#1c1f23" }));
    for (const [x, y, text] of tags) svg.append(make("text", { x, y: y + 5, "text-anchor": "middle", "font-size": "16", "font-weight": "bold" }, text));
    svg.append(make("text", { x: width + 14, y: 24, "font-weight": "bold" }, title));
    keys.forEach((key, row) => {
      svg.append(make("circle", { cx: width + 20, cy: 42 + 20 * row, r: 5, fill: key.colour }), make("text", { x: width + 32, y: 46 + 20 * row }, key.text));
    });
    return new XMLSerializer().serializeToString(svg);
  }
}
