// Takes dropped or chosen files, and sends them piece by piece as the server asks, so neither side holds a whole file.

const PIECE_BYTES = 1.5 * 2 ** 20

async function filesOf(entry) {
  if (entry.isFile) return [await new Promise((done, fail) => entry.file(done, fail))]
  const reader = entry.createReader()
  const files = []
  for (;;) {
    const batch = await new Promise((done, fail) => reader.readEntries(done, fail))
    if (!batch.length) return files
    for (const inner of batch) files.push(...(await filesOf(inner)))
  }
}

function inBase64(blob) {
  return new Promise((done, fail) => {
    const reader = Object.assign(new FileReader(), {onerror: fail})
    reader.onload = () => done(reader.result.split(",")[1] ?? "")
    reader.readAsDataURL(blob)
  })
}

export function render({model}) {
  const {words} = model
  let files = []
  const picker = element("input", {type: "file", multiple: true, hidden: true, onchange: () => begin([...picker.files])})
  const choose = element("button", {class: "bk-btn", onclick: () => picker.click()}, words.choose)
  const progress = element("progress", {max: 1, hidden: true, "aria-label": words.sending})
  const cancel = element("button", {class: "bk-btn", hidden: true, onclick: () => stop()}, words.cancel)
  const label = element("strong", {}, words.drop)
  const zone = element("div", {class: "zone"}, picker, label, choose, progress, cancel, element("p", {class: "hint"}, words.formats))

  const showSending = (sending) => {
    progress.hidden = cancel.hidden = !sending
    choose.hidden = sending
    label.textContent = sending ? words.sending : words.drop
  }
  const begin = (chosen) => {
    picker.value = ""
    if (!chosen.length || files.length) return
    files = chosen
    progress.value = 0
    showSending(true)
    model.send_msg({files: files.map(({name, size}) => ({name, size}))})
  }
  const stop = (unreadable = false) => {
    files = []
    showSending(false)
    model.send_msg({stop: true, unreadable})
  }
  model.on("msg:custom", async ({upload, file, offset, share}) => {
    if (file === undefined) {
      files = []
      return showSending(false)
    }
    if (!files[file]) return
    progress.value = share
    try {
      model.send_msg({upload, piece: await inBase64(files[file].slice(offset, offset + PIECE_BYTES))})
    } catch {
      stop(true)
    }
  })
  zone.ondragover = zone.ondragleave = (event) => {
    event.preventDefault()
    zone.classList.toggle("over", event.type === "dragover")
  }
  zone.ondrop = async (event) => {
    event.preventDefault()
    zone.classList.remove("over")
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean)
    begin(entries.length ? (await Promise.all(entries.map(filesOf))).flat() : [...event.dataTransfer.files])
  }
  return zone
}
