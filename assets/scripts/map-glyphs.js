// Fills the Bokeh figure's sources from the server's flat arrays.
// Shapes of one colour become one path, so the canvas strokes a few dozen times rather than once per pipe.

const POINT = 0, LINE = 1, POLYGON = 2
const FAINT = 64, BLANK = 62, UNSELECTED = 61

export class Glyphs extends Layers {
  weight = 1

  drawBackdrop({paper, layers, labels}) {
    this.plot.background_fill_color = paper
    this.drawPlain("base", layers)
    this.fill("places", labels.text.map((text, index) => ({x: labels.x[index], y: labels.y[index], text})))
  }

  // The town goes under any tiles, and other networks over the assets, which may share their street.
  drawAround({layers}) {
    for (const [group, chosen] of [["town", layers.filter((layer) => !layer.network)], ["other", layers.filter((layer) => layer.network)]]) {
      this.drawPlain(group, chosen)
      this.fill(`${group}_pictures`, chosen.filter((layer) => layer.picture).map(placed))
    }
  }

  // Layers of one colour each. Every kerb is drawn before any street, so that streets run into each other.
  drawPlain(group, layers) {
    const areas = [], kerbs = [], lines = [], dots = []
    for (const layer of layers) {
      const {fill, outline, width = 1, casing} = layer
      const byKind = groupParts(layer, (part) => layer.kinds[part])
      if (byKind.has(POLYGON)) areas.push({...joined(layer, byKind.get(POLYGON)), fill, outline: casing ?? outline, width: casing ? 1 : width})
      if (byKind.has(LINE)) lines.push({...joined(layer, byKind.get(LINE)), outline, width})
      if (byKind.has(LINE) && casing) kerbs.push({...lines.at(-1), outline: casing, width: width + 1.5})
      for (const part of byKind.get(POINT) ?? []) dots.push({...firstVertex(layer, part), size: layer.network ? 7 : 4, fill: outline})
    }
    this.fill(`${group}_areas`, areas)
    this.fill(`${group}_lines`, [...kerbs, ...lines])
    this.fill(`${group}_dots`, dots)
  }

  drawLabels({labels}) {
    this.fill("street_names", labels.map(([x, y, text, angle]) => ({x, y, text, angle})))
  }

  drawArea(corners) {
    const [xs, ys] = [0, 1].map((axis) => Float64Array.from(corners.filter((_, index) => index % 2 === axis)))
    this.fill("area", corners.length ? [{xs, ys}] : [])
  }

  drawAssets(outline, {codes, colours: palette, opacity}) {
    const {weight} = this, colours = JSON.parse(palette)
    const areas = [], lines = [], dots = []
    // Unselected shapes, blanks and then faint shapes go underneath; the highest values end up on top.
    const rank = (code) => (code === UNSELECTED ? -3 * FAINT : code % FAINT === BLANK ? -2 * FAINT : code >= FAINT ? code - 2 * FAINT : code)
    const groups = [...groupParts(outline, (part) => codes[part] * 4 + outline.kinds[part])]
    groups.sort(([a], [b]) => rank(a >> 2) - rank(b >> 2))
    const dotSize = Math.min(Math.max(weight * 3.2, 4), 14)
    for (const [key, parts] of groups) {
      const faint = key >> 2 >= FAINT || key >> 2 === UNSELECTED
      const colour = colours[(key >> 2) % FAINT]
      if (key % 4 === POLYGON) {
        const edge = opacity < 1 ? null : this.tinyPolygons ? colour : "#ffffffb0"
        const alpha = opacity * (faint ? 0.5 : 1)
        areas.push({...joined(outline, parts), fill: colour, alpha, outline: edge, width: this.tinyPolygons ? 3 : 0.7})
      } else if (key % 4 === LINE) {
        const thin = weight > 2 ? weight * 0.6 : 1 // a canvas draws a line of one pixel six times as fast as a wider one
        const width = faint ? thin : this.hasFaint ? weight * 1.3 + 0.6 : weight
        lines.push({...joined(outline, parts), outline: colour, alpha: faint ? 0.9 : 1, width})
      } else {
        const style = {fill: colour, alpha: faint ? 0.7 : 1, size: dotSize * (faint ? 0.65 : 1), outline: faint ? null : "white"}
        for (const part of parts) dots.push({...firstVertex(outline, part), ...style})
      }
    }
    this.fill("areas", areas)
    this.fill("lines", lines)
    this.fill("dots", dots)
  }

  // Lines thicken as the shapes spread out on screen. Returns whether they need drawing again.
  weigh(outline, codes, unitsPerPx) {
    this.hasFaint = codes.some((code) => code >= FAINT || code === UNSELECTED)
    if (this.measured !== outline) [this.measured, this.typical] = [outline, typicalSize(outline)]
    const sizePx = this.typical / unitsPerPx
    const weight = Math.round(2 * Math.min(Math.max(0.62 * Math.sqrt(sizePx), 1.4), 5)) / 2
    const tinyPolygons = sizePx < 4
    const changed = weight !== this.weight || tinyPolygons !== this.tinyPolygons
    Object.assign(this, {weight, tinyPolygons})
    return changed
  }

  // The old picture stays until the new one is decoded, so the map does not blink.
  async drawPicture(paint) {
    const {picture} = paint
    this.picture = picture
    if (picture) await Object.assign(new Image(), {src: picture}).decode()
    if (this.picture !== picture) return
    this.fill("picture", picture ? [placed(paint)] : [])
  }

  drawMarkers(groups) {
    const markers = [], names = []
    for (const {xy, symbol, colour, size, names: texts} of groups) {
      const sign = symbol === "cross" ? {symbol: "plus", angle: Math.PI / 4} : {symbol, angle: 0}
      xy.forEach(([x, y], index) => {
        markers.push({x, y, ...sign, size, fill: colour, outline: "white"})
        if (texts[index]) names.push({x, y, text: texts[index]})
      })
    }
    this.fill("markers", markers)
    this.fill("names", names)
  }

  drawChosen(chosen) {
    const byKind = chosen.kinds ? groupParts(chosen, (part) => chosen.kinds[part]) : new Map()
    const halo = (kind, width) => byKind.has(kind) ? [{...joined(chosen, byKind.get(kind)), outline: CHOSEN, alpha: 0.9, width}] : []
    this.fill("halo", [...halo(LINE, this.weight + 8), ...halo(POLYGON, 3)])
    this.fill("chosen_dots", (byKind.get(POINT) ?? []).map((part) => ({...firstVertex(chosen, part), size: 20, outline: CHOSEN})))
  }
}

function placed({picture, picture_bounds: [west, south, east, north]}) {
  return {url: picture, x: west, y: south, w: east - west, h: north - south}
}

function groupParts({starts}, keyOf) {
  const groups = new Map()
  for (let part = 0; part < starts.length - 1; part++) {
    if (starts[part + 1] === starts[part]) continue
    const key = keyOf(part)
    if (groups.has(key)) groups.get(key).push(part)
    else groups.set(key, [part])
  }
  return groups
}

// Bokeh lifts its pen at NaN.
function joined({x, y, starts}, parts) {
  const length = parts.reduce((sum, part) => sum + starts[part + 1] - starts[part] + 1, -1)
  const xs = new Float64Array(length).fill(NaN), ys = new Float64Array(length).fill(NaN)
  let place = 0
  for (const part of parts) {
    for (let vertex = starts[part]; vertex < starts[part + 1]; vertex++, place++) {
      xs[place] = x[vertex]
      ys[place] = y[vertex]
    }
    place++
  }
  return {xs, ys}
}

function firstVertex({x, y, starts}, part) {
  return {x: x[starts[part]], y: y[starts[part]]}
}

// The median reach of a line or polygon; for points, their spacing if they were spread evenly.
function typicalSize({x, y, starts, kinds}) {
  const reaches = []
  for (let part = 0; part < kinds.length; part += 1 + (kinds.length >> 9)) {
    const first = starts[part], far = kinds[part] === LINE ? starts[part + 1] - 1 : (first + starts[part + 1]) >> 1
    if (kinds[part] !== POINT) reaches.push(Math.hypot(x[far] - x[first], y[far] - y[first]))
  }
  if (reaches.length) return reaches.sort((a, b) => a - b)[reaches.length >> 1]
  const span = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity) - values.reduce((a, b) => Math.min(a, b), Infinity)
  return x.length > 1 ? 0.5 * Math.max(span(x), span(y)) / Math.sqrt(x.length) : 1000
}
