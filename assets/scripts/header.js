// The bar above every page, announcements, downloads, and the watch on the connection.

const HEARTBEAT_MS = 4000
const SILENCE_MS = 10000
const GIVE_UP_MS = 60000
const TOAST_MS = 5000

export function render({model, view}) {
  const content = model.content
  const {words, other} = content
  document.title = `${content.title} · Lifeline Map`
  document.documentElement.lang = content.language

  const links = (pages) => pages.map((page) =>
    element("a", {href: page.address, "aria-current": page.current && "page"}, page.text))
  const switchLanguage = () => {
    document.cookie = `${other.cookie}=${other.code}; max-age=31536000; SameSite=Lax`
    keepInUrl("lang", other.code)
    location.reload()
  }
  const preparing = element("span", {class: "badge preparing", role: "status"})
  const menu = element("nav", {"aria-label": words.menu},
    element("div", {class: "pages"}, links(content.pages)),
    element("div", {class: "tools"},
      element("span", {class: "project", title: content.project}, content.project),
      preparing,
      content.role && element("span", {class: "badge"}, content.role),
      links(content.tools),
      content.account && element("a", {href: "logout", title: content.account}, words.logout),
      element("button", {lang: other.code, onclick: switchLanguage}, other.text)))
  const opener = element("button", {class: "opener", "aria-expanded": "false", onclick: () =>
    opener.setAttribute("aria-expanded", menu.classList.toggle("open"))}, `${content.title} ▾`)
  const brand = element("a", {class: "brand", href: content.pages[0].address},
    element("img", {src: "assets/logo.svg", alt: ""}), "Lifeline Map")
  const toasts = element("div", {class: "toasts", "aria-live": "polite"})
  const banner = element("div", {class: "lost", role: "alert", hidden: true}, element("p", {}, words.lost))

  const heard = watchConnection(model, view.model.document, banner)
  let pieces = []
  const actions = {
    alive: () => {},
    remember: ({name, value}) => keepInUrl(name, value),
    go: ({address}) => location.assign(address),
    pages: ({pages, title}) => {
      menu.firstChild.replaceChildren(...links(pages))
      opener.textContent = `${title} ▾`
      document.title = `${title} · Lifeline Map`
    },
    preparing: ({text, hint}) => Object.assign(preparing, {textContent: text, title: hint}),
    reload: () => location.reload(),
    piece: ({content}) => pieces.push(content),
    save: ({name}) => {
      saveFile(name, new Blob(pieces))
      pieces = []
    },
    toast: ({text, kind}) => {
      const toast = element("div", {class: `notice ${kind}`}, element("span", {}, text),
        element("button", {"aria-label": words.dismiss, onclick: () => toast.remove()}, "×"))
      toasts.replaceChildren(toast)
      if (kind !== "bad") setTimeout(() => toast.remove(), TOAST_MS)
    },
  }
  model.on("msg:custom", (order) => {
    heard()
    actions[order.action](order)
  })
  return element("header", {}, brand, opener, menu, toasts, banner)
}

// A poor network can swallow a connection without closing it, so silence counts as loss too.
function watchConnection(model, bokehDocument, banner) {
  let askedAt = null
  let closed = false
  let leaving = false
  const beat = async () => {
    const silence = askedAt === null ? 0 : Date.now() - askedAt
    banner.hidden = leaving || !(closed || silence > SILENCE_MS)
    if (closed || silence > GIVE_UP_MS) {
      const answer = await fetch("assets/logo.svg", {cache: "no-store"}).catch(() => null)
      if (answer && answer.status < 500 && !leaving) {
        leaving = true
        location.reload()
      }
    } else if (askedAt === null) {
      askedAt = Date.now()
      model.send_msg("hello")
    }
  }
  bokehDocument.on_event("connection_lost", () => {
    closed = true
    beat()
  })
  addEventListener("pagehide", () => (leaving = true))
  addEventListener("pageshow", (event) => event.persisted && location.reload())
  setInterval(beat, HEARTBEAT_MS)
  // The first beat asks for the rest of the page, which must not hold up the frame that shows the map.
  const begin = () => requestAnimationFrame(() => setTimeout(beat))
  if (bokehDocument.is_idle) begin()
  else bokehDocument.idle.connect(begin)
  return () => {
    askedAt = null
    banner.hidden = !closed
  }
}
