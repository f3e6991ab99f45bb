// The figure's renderers. Each costs time at every page load, so it is made only when it has something to draw.

const CHOSEN = "#00b8d9"
const field = (name) => ({field: name})
const fields = (...names) => Object.fromEntries(names.map((name) => [name, field(name)]))

const PATHS = {...fields("xs", "ys"), line_color: field("outline"), line_width: field("width"), line_join: "round"}
const STROKES = {...PATHS, line_alpha: field("alpha"), line_cap: "round"}
const DOTS = {...fields("x", "y", "size"), fill_color: field("fill"), line_color: field("outline")}
const PICTURES = {...fields("url", "x", "y", "w", "h"), anchor: "bottom_left"}
const WORDS = {
  ...fields("x", "y", "text"), text_font_size: "11px", text_baseline: "middle",
  background_fill_color: "white", background_fill_alpha: 0.7, padding: [2, 4], border_radius: 4,
}

// From the bottom up: a Bokeh model, and its properties.
const LAYERS = {
  base_areas: ["Patches", {...PATHS, fill_color: field("fill")}],
  base_lines: ["MultiLine", PATHS],
  base_dots: ["Scatter", DOTS],
  town_areas: ["Patches", {...PATHS, fill_color: field("fill")}],
  town_pictures: ["ImageURL", PICTURES],
  town_lines: ["MultiLine", {...PATHS, line_cap: "round"}],
  town_dots: ["Scatter", DOTS],
  tiles: [],
  picture: ["ImageURL", PICTURES],
  areas: ["Patches", {...PATHS, fill_color: field("fill"), fill_alpha: field("alpha")}],
  halo: ["MultiLine", STROKES],
  lines: ["MultiLine", STROKES],
  dots: ["Scatter", {...DOTS, fill_alpha: field("alpha"), line_width: 0.5}],
  other_pictures: ["ImageURL", PICTURES],
  other_areas: ["Patches", {...PATHS, fill_color: field("fill")}],
  other_lines: ["MultiLine", {...PATHS, line_dash: [5, 3]}],
  other_dots: ["Scatter", DOTS],
  chosen_dots: ["Scatter", {...DOTS, line_width: 3}],
  area: ["Patches", {...fields("xs", "ys"), fill_color: null, line_color: CHOSEN, line_width: 2, line_dash: [6, 4]}],
  places: ["Text", {...WORDS, text_align: "center"}],
  street_names: ["Text", {...WORDS, text_align: "center", angle: field("angle"), padding: [0, 2], background_fill_alpha: 0.5}],
  markers: ["Scatter", {...DOTS, marker: field("symbol"), angle: field("angle"), line_width: 1.2}],
  names: ["Text", {...WORDS, x_offset: 9}],
}

// Bokeh would move the view to suit the tiles, which is the camera's job, and fetch tiles that nobody is looking at.
for (const name of ["_map_data", "_enforce_aspect_ratio", "_prefetch_tiles"]) {
  Bokeh.Models.TileRenderer.prototype.default_view.prototype[name] = () => {}
}

export class Layers {
  constructor(plot, pen) {
    this.plot = plot
    this.pen = pen
    this.made = Object.fromEntries(plot.renderers.map((renderer) => [renderer.name, renderer]))
    this.hidden = new Set()
  }

  fill(name, rows) {
    const source = this.made[name]?.data_source
    if (!rows.length && !source?.get_length()) return
    const [kind, style] = LAYERS[name]
    const {ink, soft, font} = this.pen
    const properties = kind === "Text" ? {...style, text_font: font, text_color: name === "names" ? ink : soft} : style
    const columns = Object.values(properties).map((value) => value?.field).filter(Boolean)
    const data = Object.fromEntries(columns.map((column) => [column, rows.map((row) => row[column] ?? null)]))
    if (source) source.setv({data}, {check_eq: false})
    else this.add(name, "GlyphRenderer", {glyph: make(kind, properties), data_source: make("ColumnDataSource", {data})})
  }

  show(name, shown) {
    this.hidden[shown ? "delete" : "add"](name)
    if (this.made[name]) this.made[name].visible = shown
  }

  // Tiles are asked for only once chosen. One that fails leaves the built-in map showing through.
  showTiles({address, zooms}) {
    this.show("tiles", Boolean(address))
    if (!address || address === this.address) return
    this.address = address
    const url = address.replace("{-y}", "{y}").replace(/{[xyz]}/g, (part) => part.toUpperCase())
    const kind = address.includes("{-y}") ? "TMSTileSource" : "WMTSTileSource"
    const source = make(kind, {url}), fitting = source.get_level_by_extent.bind(source)
    // Past the deepest zoom its tiles are enlarged. Far above the first, too many would be needed, and none are shown.
    source.get_level_by_extent = (...view) => {
      const level = fitting(...view)
      return level < zooms[0] - 2 ? level : Math.min(Math.max(level, zooms[0]), zooms[1])
    }
    this.add("tiles", "TileRenderer", {tile_source: source, level: "glyph"})
  }

  add(name, kind, properties) {
    // Bokeh gives the overlay a canvas of its own, so new colours on the assets leave the base map as it is.
    const order = Object.keys(LAYERS), level = order.indexOf(name) > order.indexOf("tiles") ? {level: "overlay"} : {}
    this.made[name] = make(kind, {...properties, ...level, name, visible: !this.hidden.has(name)})
    if (!this.pending) queueMicrotask(() => this.mount())
    this.pending = true
  }

  // Together, and not before the camera is set: Bokeh paints the whole map again at each change to its renderers.
  mount() {
    if (!this.pending || !this.isAimed) return
    this.pending = false
    this.plot.renderers = Object.keys(LAYERS).map((layer) => this.made[layer]).filter(Boolean)
    // Or Bokeh would send these, data and all, to the server with the next click.
    for (const model of this.plot.renderers.flatMap((one) => [...one.references()])) this.plot.document?._new_models?.delete(model)
  }
}

function make(kind, properties) {
  return new Bokeh.Models[kind]({...properties, syncable: false})
}
