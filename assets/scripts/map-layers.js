// The figure's renderers. Each costs time at every page load, so it is made only when it has something to draw.

const INK = "#17232d"
const FONT = "system-ui, sans-serif"
const field = (name) => ({field: name})
const fields = (...names) => Object.fromEntries(names.map((name) => [name, field(name)]))

const PATHS = {...fields("xs", "ys"), line_color: field("outline"), line_width: field("width"), line_join: "round"}
const STROKES = {...PATHS, line_alpha: field("alpha"), line_cap: "round"}
const DOTS = {...fields("x", "y", "size"), fill_color: field("fill"), line_color: field("outline")}
const WORDS = {
  ...fields("x", "y", "text"), text_font: FONT, text_font_size: "11px", text_baseline: "middle",
  background_fill_color: "white", background_fill_alpha: 0.7, padding: [2, 4], border_radius: 4,
}

// From the bottom up: a Bokeh model, and its properties.
const LAYERS = {
  base_areas: ["Patches", {...PATHS, fill_color: field("fill")}],
  base_lines: ["MultiLine", PATHS],
  base_dots: ["Scatter", DOTS],
  osm: ["WMTSTileSource", {url: "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png", max_zoom: 19}],
  gsi: ["WMTSTileSource", {url: "https://cyberjapandata.gsi.go.jp/xyz/pale/{Z}/{X}/{Y}.png", max_zoom: 18}],
  picture: ["ImageURL", {...fields("url", "x", "y", "w", "h"), anchor: "bottom_left"}],
  areas: ["Patches", {...PATHS, fill_color: field("fill"), fill_alpha: field("alpha")}],
  halo: ["MultiLine", STROKES],
  lines: ["MultiLine", STROKES],
  dots: ["Scatter", {...DOTS, fill_alpha: field("alpha"), line_width: 0.5}],
  chosen_dots: ["Scatter", {...DOTS, line_width: 3}],
  places: ["Text", {...WORDS, text_align: "center", text_color: "#55616b"}],
  markers: ["Scatter", {...DOTS, marker: field("symbol"), angle: field("angle"), line_width: 1.2}],
  names: ["Text", {...WORDS, x_offset: 9, text_color: INK}],
}

export class Layers {
  constructor(plot) {
    this.plot = plot
    this.made = Object.fromEntries(plot.renderers.map((renderer) => [renderer.name, renderer]))
    this.hidden = new Set()
  }

  fill(name, rows) {
    const source = this.made[name]?.data_source
    if (!rows.length && !source?.get_length()) return
    const [kind, properties] = LAYERS[name]
    const columns = Object.values(properties).map((value) => value.field).filter(Boolean)
    const data = Object.fromEntries(columns.map((column) => [column, rows.map((row) => row[column] ?? null)]))
    if (source) source.setv({data}, {check_eq: false})
    else this.add(name, "GlyphRenderer", {glyph: make(kind, properties), data_source: make("ColumnDataSource", {data})})
  }

  show(name, shown) {
    this.hidden[shown ? "delete" : "add"](name)
    const [kind, properties] = LAYERS[name]
    if (this.made[name]) this.made[name].visible = shown
    else if (shown && kind === "WMTSTileSource") this.add(name, "TileRenderer", {tile_source: make(kind, properties)})
  }

  add(name, kind, properties) {
    this.made[name] = make(kind, {...properties, name, visible: !this.hidden.has(name)})
    this.plot.renderers = Object.keys(LAYERS).map((layer) => this.made[layer]).filter(Boolean)
    // Or Bokeh would send these, data and all, to the server with the next click.
    for (const model of this.made[name].references()) this.plot.document?._new_models?.delete(model)
  }
}

function make(kind, properties) {
  return new Bokeh.Models[kind]({...properties, syncable: false})
}
