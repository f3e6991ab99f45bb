// The map's controls and gestures, around a Bokeh figure.

const CLICK_SLOP_PX = 6, MOUSE_REACH_PX = 10, FINGER_REACH_PX = 22, KEY_STEP_PX = 60

export function render({model, view}) {
  const {setup} = model
  const {words} = setup
  const send = (action, numbers = [], text = "") => tellServer(model, view, {action, numbers, text})
  const plot = model.plot
  const canvas = element("div", {class: "canvas", tabindex: 0, role: "application", "aria-label": words.map},
    model.get_child("plot"))
  const legend = element("div", {class: "legend", hidden: true})
  const credit = element("div", {class: "credit"})
  const tip = element("div", {class: "tip", hidden: true})
  const handle = element("button", {class: "handle", hidden: true}, "★")
  const frame = element("div", {class: "frame"}, canvas, legend, credit, tip, handle)
  const glyphs = new Glyphs(plot, setup.pen)
  const scaleBar = plot.center.find((item) => item.name === "scale_bar")

  const current = () => model.paint.stamp && model.paint.outline === model.outline.stamp
  const drawAssets = (onlyIfWeightChanged) => {
    if (!current() || !camera.size) return
    const codes = bytesOf(model.paint.codes)
    const changed = glyphs.weigh(model.outline, codes, camera.unitsPerPx)
    if (onlyIfWeightChanged && !changed && frame.dataset.painted) return
    glyphs.drawAssets(model.outline, {...model.paint, codes})
    glyphs.drawChosen(model.chosen)
    frame.dataset.painted = model.paint.stamp
  }
  const settled = afterPause(150, () => {
    drawAssets(true)
    send("view", [...camera.bounds, ...camera.size, devicePixelRatio])
    frame.dataset.bounds = camera.bounds.join(",")
    if (setup.full && !camera.wanted?.includes(model.look.home)) keepInUrl("view", camera.bounds.map(Math.round).join("_"))
  })
  let following = false
  const camera = new Camera(plot, frame, () => {
    if (!camera.size || !model.look.stamp) return
    if (!frame.dataset.painted) drawAssets(false)
    glyphs.isAimed = true
    glyphs.mount()
    scaleBar.range.end = (camera.bounds[2] - camera.bounds[0]) * (model.backdrop.metres_per_unit ?? 1)
    tip.hidden = true
    placeHandle()
    settled()
    if (setup.group && !following) dispatchEvent(new CustomEvent(`map:${setup.group}`, {detail: camera}))
  })
  model.on("after_render", () => camera.resized()) // a frame sooner than it would notice by itself
  // Bokeh misses a resize that comes in the middle of its own layout.
  new ResizeObserver(afterPause(30, () => {
    const plotView = view.get_child_view(plot)
    plotView?.canvas_view?.events_el.setAttribute("tabindex", -1) // the map is one stop for the Tab key, not two
    if (setup.full) layOutSideApart(view)
    const {width, height} = plotView?.frame?.bbox ?? {}
    const fits = Math.abs(width - frame.clientWidth) <= 1 && Math.abs(height - frame.clientHeight) <= 1 // each rounds in its own way
    if (!fits) plotView?.invalidate_layout()
  })).observe(frame)
  const follow = ({detail: leader}) => {
    if (leader === camera || !frame.isConnected) return
    following = true
    camera.moveTo(...leader.centre, leader.unitsPerPx)
    following = false
  }
  if (setup.group) addEventListener(`map:${setup.group}`, follow)
  model.on("remove", () => removeEventListener(`map:${setup.group}`, follow))

  const placeHandle = (xy = model.handle.xy) => {
    handle.hidden = !xy
    if (!xy || !camera.size) return
    // Off screen it waits at the edge, so that a distant epicentre can still be dragged.
    const place = camera.toScreen(...xy)
    const held = place.map((px, axis) => Math.min(Math.max(px, axis ? 84 : 24), camera.size[axis] - (axis ? 56 : 76)))
    const inside = place.every((px, axis) => px >= 0 && px <= camera.size[axis])
    const [left, top] = inside ? place : held
    Object.assign(handle.style, {left: `${left}px`, top: `${top}px`})
    handle.classList.toggle("far", !inside)
  }
  const controls = mapControls(model, {send, frame, camera, glyphs, credit, download: () => {
    const picture = view.get_child_view(plot).export("png", true).canvas
    paintOverlay(picture, frame, [legend, credit], JSON.parse(model.paint.legend).ramp)
    picture.toBlob((blob) => saveFile("map.png", blob))
  }})
  frame.append(...controls)

  const drawLegend = () => {
    const key = JSON.parse(model.paint.legend)
    const {switches = [], on} = model.menu
    for (const [name, label, colour] of switches) if (colour && on.includes(name)) key.keys.push({label, colour, symbol: "dashed"})
    legend.replaceChildren(...legendElements(key))
    legend.hidden = !key.title
  }
  const updates = {
    look: () => {
      const {bounds, home, first} = model.look
      const kept = first && setup.full && new URLSearchParams(location.search).get("view")?.split("_").map(Number)
      const usable = kept?.length === 4 && kept[0] < home[2] && kept[2] > home[0] && kept[1] < home[3] && kept[3] > home[1]
      if (usable) camera.fit(kept, 1)
      else camera.fit(bounds.every((edge, index) => edge === home[index]) ? home : bounds)
    },
    backdrop: () => {
      glyphs.drawBackdrop(model.backdrop)
      scaleBar.visible = !model.backdrop.is_schematic
      if (camera.size) camera.onMove()
    },
    outline: () => current() && updates.paint(),
    paint: () => {
      if (!current()) return
      drawAssets(false)
      glyphs.drawPicture(model.paint).then(() => (frame.dataset.pictured = model.paint.stamp))
      glyphs.drawMarkers(JSON.parse(model.paint.markers))
      drawLegend()
    },
    around: () => glyphs.drawAround(model.around),
    labels: () => glyphs.drawLabels(model.labels),
    menu: () => current() && drawLegend(),
    exploring: () => glyphs.drawArea(model.exploring.area),
    chosen: () => glyphs.drawChosen(model.chosen),
    handle: () => {
      Object.assign(handle, {title: model.handle.label, ariaLabel: model.handle.label, disabled: !model.handle.movable})
      handle.dataset.label = model.handle.label
      placeHandle()
    },
    tip: () => {
      tip.replaceChildren(...model.tip.lines.map((line, index) => element(index ? "span" : "strong", {}, line)))
      tip.hidden = !model.tip.lines.length || !canvas.matches(":hover")
    },
  }
  for (const [name, update] of Object.entries(updates)) {
    model.on(name, update)
    if (model[name].stamp) update()
  }
  listenToPointer({frame, canvas, tip, camera, send, hover: setup.hover})
  listenToHandle({frame, handle, camera, send, placeHandle, position: () => model.handle.xy})
  if (setup.full || setup.inset) listenToKeys({canvas, camera, send})
  return frame
}

// At any change of text Bokeh lays the whole page out again, and so repaints the map. The stylesheet fixes the
// side panel's place, so its changes can stop there, and be made once a frame.
function layOutSideApart(view) {
  const styled = (name) => (one) => one.model.css_classes?.includes(name)
  while (view && !styled("map-page")(view)) view = view.parent
  const side = view?.child_views.find(styled("side"))
  if (!side || Object.hasOwn(side, "compute_layout")) return
  let frame = null, restyle = false
  side.compute_layout = () => (frame ??= requestAnimationFrame(() => {
    const steps = [restyle && "update_layout", "measure_layout", "update_bbox", "_compute_layout", "after_layout"]
    ;[frame, restyle] = [null, false]
    for (const step of steps) if (step && side.el.isConnected) side[step]()
  }))
  side.invalidate_layout = () => {
    restyle = true
    side.compute_layout()
  }
}

function bytesOf(base64) {
  const text = atob(base64)
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index))
}

function offsetIn(frame, event) {
  const {left, top} = frame.getBoundingClientRect()
  return [event.clientX - left, event.clientY - top]
}

const ARROWS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]}

// Bokeh holds a tap back in case a second follows; a responder should not wait for that.
function listenToPointer({frame, canvas, tip, camera, send, hover}) {
  let pressed = null
  const ask = afterPause(70, (place) => send("hover", [...camera.toMap(...place), MOUSE_REACH_PX * camera.unitsPerPx]))
  canvas.addEventListener("pointerdown", (event) => {
    pressed = event.isPrimary && event.button === 0 ? offsetIn(frame, event) : null
  }, true)
  canvas.addEventListener("pointerup", (event) => {
    const place = offsetIn(frame, event)
    const reach = event.pointerType === "mouse" ? MOUSE_REACH_PX : FINGER_REACH_PX
    if (pressed && Math.hypot(place[0] - pressed[0], place[1] - pressed[1]) < CLICK_SLOP_PX) {
      send("click", [...camera.toMap(...place), reach * camera.unitsPerPx])
    }
    pressed = null
  }, true)
  canvas.addEventListener("pointermove", (event) => {
    if (!hover || event.buttons || event.pointerType !== "mouse" || !camera.size) return
    const [left, top] = offsetIn(frame, event)
    const shift = (px, axis) => (px > camera.size[axis] * 0.65 ? "calc(-100% - 14px)" : "14px")
    Object.assign(tip.style, {left: `${left}px`, top: `${top}px`, translate: `${shift(left, 0)} ${shift(top, 1)}`})
    ask([left, top])
  }, true)
  canvas.addEventListener("pointerleave", () => (tip.hidden = true))
}

function listenToHandle({frame, handle, camera, send, placeHandle, position}) {
  let dragged = null
  handle.addEventListener("pointerdown", (event) => handle.setPointerCapture(event.pointerId))
  handle.addEventListener("pointermove", (event) => {
    if (handle.hasPointerCapture(event.pointerId)) placeHandle((dragged = camera.toMap(...offsetIn(frame, event))))
  })
  handle.addEventListener("pointerup", () => {
    if (dragged) send("drag", dragged)
    dragged = null
  })
  handle.addEventListener("keydown", (event) => {
    if (!ARROWS[event.key]) return
    event.preventDefault()
    send("drag", position().map((value, axis) => value + ARROWS[event.key][axis] * 20 * camera.unitsPerPx))
  })
}

function listenToKeys({canvas, camera, send}) {
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (ARROWS[event.key]) camera.pan(...ARROWS[event.key].map((sign) => sign * KEY_STEP_PX))
    else if (event.key === "+" || event.key === "=") camera.zoom(0.6)
    else if (event.key === "-") camera.zoom(1 / 0.6)
    else if (event.key === "Enter") send("click", [...camera.centre, KEY_STEP_PX * camera.unitsPerPx])
    else return
    event.preventDefault()
  })
}
