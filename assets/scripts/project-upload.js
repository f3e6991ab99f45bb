// Sends a project file straight to the server's route, which streams it to disk, and shows how far it has got.

export function render({model}) {
  const {words, limit, accept} = model.content
  const picker = element("input", {type: "file", accept, hidden: true, onchange: () => send(picker.files[0])})
  const choose = element("button", {class: "bk-btn", style: "cursor: pointer", onclick: () => picker.click()}, words.choose)
  const progress = element("progress", {max: 1, hidden: true, "aria-label": words.sending})
  const problem = element("div", {class: "notice bad", role: "alert", hidden: true})

  const show = (sending, reason = "") => {
    choose.disabled = sending
    choose.textContent = sending ? words.sending : words.choose
    progress.hidden = !sending
    problem.hidden = !reason
    problem.textContent = reason
  }
  const send = (file) => {
    picker.value = ""
    if (!file) return
    if (file.size > limit) return show(false, words.large)
    const request = new XMLHttpRequest()
    request.open("POST", `api/project?${new URLSearchParams({name: file.name})}`)
    request.setRequestHeader("Accept-Language", document.documentElement.lang)
    request.responseType = "json"
    request.upload.onprogress = (event) => (progress.value = event.loaded / event.total)
    // On success the server has every open page load the new project.
    request.onloadend = () => request.status === 200 || show(false, request.response?.error ?? words.lost)
    progress.value = 0
    show(true)
    request.send(file)
  }
  return element("div", {style: "display: grid; gap: 8px; justify-items: start"}, picker, choose, progress, problem)
}
