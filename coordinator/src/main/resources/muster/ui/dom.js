// What nodes say reaches the page as text nodes only.

export const $ = (id) => document.getElementById(id);
const drawn = new WeakMap();

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Leaving alone what has not changed keeps selection and scrolling, and a thousand rows cheap. Focus goes to its successor.
export function draw(parent, data, children) {
  const signature = JSON.stringify(data);
  if (drawn.get(parent) === signature) return;
  drawn.set(parent, signature);
  const key = parent.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  parent.replaceChildren(...children());
  if (key) [...parent.querySelectorAll("[data-key]")].find((child) => child.dataset.key === key)?.focus({ preventScroll: true });
}

// Commands come between backticks.
export function prose(text, plain = (piece) => [piece]) {
  return text.split(/`([^`]+)`/).flatMap((piece, index) => (index % 2 ? [element("code", "", piece)] : plain(piece)));
}

export function say(id, text) {
  draw($(id), text, () => prose(text));
  $(id).hidden = !text;
}

export async function get(path, options) {
  const response = await fetch(path, options).catch((error) =>
    Promise.reject(new Error(error.name === "TimeoutError" ? "`muster ui` does not answer" : "`muster ui` has stopped")));
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}
