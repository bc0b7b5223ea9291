// Building the page. Every string goes in as text, and never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export const line = (text, className = "") => element("p", { className }, text);

// Show this text, or hide the element if there is none.
export function say(target, text) {
  target.hidden = !text;
  if (target.textContent !== (text || "")) target.textContent = text || "";
}

// Replace the children only if what they show has changed, so that the focus stays where it is.
export function fill(target, shown, makeChildren) {
  const key = JSON.stringify(shown);
  if (target.shownKey === key) return false;
  target.shownKey = key;
  target.replaceChildren(...makeChildren());
  return true;
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

export function listing(names, most = 8) {
  const more = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + more;
}

// A question with fields, which closes on Escape. Gives their values, or null.
export function askFor(title, action, fields = {}) {
  const inputs = Object.entries(fields).map(([name, [label, value]]) => {
    const input = element("input", { name, value, required: true, autocomplete: "off" });
    return element("label", { className: "field" }, label, input);
  });
  $("mend-title").textContent = title;
  $("mend-go").textContent = action;
  $("mend-fields").replaceChildren(...inputs);
  $("mend").returnValue = "";
  $("mend").showModal();
  return new Promise((resolve) => {
    $("mend").onclose = () => {
      const values = Object.fromEntries(new FormData($("mend").firstElementChild));
      resolve($("mend").returnValue === "go" ? values : null);
    };
  });
}

// Lay something over the page, but leave the alarms and Stop in sight.
export function showSheet(title, body, address = "") {
  $("sheet-title").textContent = title;
  Object.assign($("sheet-link"), { href: address, hidden: !address });
  $("sheet-body").replaceChildren(body);
  $("sheet").hidden = false;
}

export function hideSheet() {
  $("sheet").hidden = true;
  $("sheet-body").replaceChildren();
}

$("sheet-close").onclick = hideSheet;
