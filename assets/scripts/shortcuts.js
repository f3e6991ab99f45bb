// Work that Bokeh and Panel do for pages in general, and that ours can spare. It runs after them, before any view.

const {InlineStyleSheet, StyleSheet} = Bokeh.require("core/dom")
const {LayoutDOMView} = Bokeh.require("models/layouts/layout_dom")

// Every browser that runs Bokeh imports modules by itself, and our scripts need no import map.
window.importShim = Object.assign((address) => import(address), {addImportMap() {}})

// Before each stroke Bokeh asks the page's styles for a colour to use instead. We set none.
Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""

// A widget throws if it changes between being built and being drawn. It is drawn as it then is, so it need not hear.
const {prototype: widget} = Bokeh.require("models/widgets/widget").WidgetView, onChange = widget.on_change
widget.on_change = function (properties, react) {
  onChange.call(this, properties, (...details) => this.shadow_el.hasChildNodes() && react(...details))
}

// Each component links half a dozen stylesheets, and is styled again as each arrives. These are here already, and
// all components share one parsed copy.
class SharedStyleSheet extends StyleSheet {
  constructor(sheet) {
    super()
    this.sheet = sheet
  }

  install(root) {
    this.root = root
    this.uninstall()
    root.adoptedStyleSheets.push(this.sheet)
  }

  uninstall() {
    this.root.adoptedStyleSheets = this.root.adoptedStyleSheets.filter((sheet) => sheet !== this.sheet)
  }
}

if (document.adoptedStyleSheets) {
  const imported = Bokeh.Models.ImportedStyleSheet.prototype, linked = imported.underlying, parsed = new Map()
  imported.underlying = function () {
    const address = Object.keys(STYLESHEETS).find((ending) => this.url.split("?")[0].endsWith(ending))
    if (!address) return linked.call(this)
    if (!parsed.has(address)) {
      parsed.set(address, new CSSStyleSheet())
      parsed.get(address).replaceSync(STYLESHEETS[address])
    }
    return new SharedStyleSheet(parsed.get(address))
  }
}

// Each layout wipes every component's rules and writes them again, so the whole page is styled afresh.
// Here the rules are collected until it ends, and only those that differ are written.
let collected = null
const write = (sheet, css) => css === sheet.el.textContent || (sheet.el.textContent = css)
Object.defineProperties(InlineStyleSheet.prototype, {
  css: {get() { return collected?.get(this) ?? this.el.textContent }},
  _update: {value(css) { collected ? collected.set(this, css) : write(this, css) }},
})
const updateLayout = LayoutDOMView.prototype.update_layout
LayoutDOMView.prototype.update_layout = function () {
  if (collected) return updateLayout.call(this)
  collected = new Map()
  try {
    updateLayout.call(this)
  } finally {
    for (const [sheet, css] of collected) write(sheet, css)
    collected = null
  }
}
