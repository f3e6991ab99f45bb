// Where the map looks. It keeps a metre the same length in both directions, whatever the frame's shape.

const LEAST_UNITS_PER_PX = 0.0002
const MOST_UNITS_PER_PX = 50000

export class Camera {
  constructor(plot, frame, onMove) {
    this.plot = plot
    this.frame = frame
    this.onMove = onMove
    this.size = null
    this.wanted = null
    for (const range of [plot.x_range, plot.y_range]) {
      range.change.connect(() => {
        if (this.setting) return
        this.wanted = null
        queueMicrotask(onMove)
      })
    }
    new ResizeObserver(() => this.resized()).observe(frame)
  }

  get bounds() {
    const {x_range: x, y_range: y} = this.plot
    return [x.start, y.start, x.end, y.end]
  }

  get centre() {
    const [west, south, east, north] = this.bounds
    return [(west + east) / 2, (south + north) / 2]
  }

  get unitsPerPx() {
    return this.size ? (this.bounds[2] - this.bounds[0]) / this.size[0] : 1
  }

  toMap(left, top) {
    return [this.bounds[0] + left * this.unitsPerPx, this.bounds[3] - top * this.unitsPerPx]
  }

  toScreen(x, y) {
    return [(x - this.bounds[0]) / this.unitsPerPx, (this.bounds[3] - y) / this.unitsPerPx]
  }

  // The rectangle stays fitted through resizes until the user moves the map.
  fit(bounds, slack = 1.06) {
    if (this.size) {
      const [west, south, east, north] = bounds
      const unit = slack * Math.max((east - west) / this.size[0], (north - south) / this.size[1])
      this.moveTo((west + east) / 2, (south + north) / 2, unit || 1)
    }
    this.wanted = [bounds, slack]
  }

  zoom(factor) {
    this.moveTo(...this.centre, this.unitsPerPx * factor)
  }

  pan(rightPx, upPx) {
    const [x, y] = this.centre
    this.moveTo(x + rightPx * this.unitsPerPx, y + upPx * this.unitsPerPx, this.unitsPerPx)
  }

  moveTo(x, y, unitsPerPx) {
    if (!this.size) return
    const unit = Math.min(Math.max(unitsPerPx, LEAST_UNITS_PER_PX), MOST_UNITS_PER_PX)
    const [across, up] = this.size.map((px) => (px * unit) / 2)
    this.wanted = null
    this.setting = true
    this.plot.x_range.setv({start: x - across, end: x + across})
    this.plot.y_range.setv({start: y - up, end: y + up})
    this.setting = false
    this.onMove()
  }

  resized() {
    const {clientWidth: width, clientHeight: height} = this.frame
    if (!width || !height) return
    const unit = this.unitsPerPx
    this.size = [width, height]
    if (this.wanted) this.fit(...this.wanted)
    else this.moveTo(...this.centre, unit)
  }
}
