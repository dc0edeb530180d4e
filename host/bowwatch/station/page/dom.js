// All text reaches the page through textContent, so nothing from a node is ever markup.

export const $ = (id) => document.getElementById(id);

/** Leaves unchanged text alone, which spares a layout and a screen reader's repeat. */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function mark(node, attribute, value) {
  if (node.getAttribute(attribute) !== String(value)) node.setAttribute(attribute, value);
}

export function element(tag, data, ...children) {
  const node = document.createElement(tag);
  Object.assign(node.dataset, data);
  node.append(...children);
  return node;
}

const drawn = new WeakMap();

/** Whether `inputs` differ from those that `node` was last drawn from. */
export function changed(node, ...inputs) {
  const key = JSON.stringify(inputs);
  const differs = drawn.get(node) !== key;
  drawn.set(node, key);
  return differs;
}

/** Storage that a browser may refuse, in which case choices last until the next reload. */
export function remembered(storage, key, value) {
  try {
    if (value !== undefined) window[storage].setItem(key, value);
    return window[storage].getItem(key);
  } catch {
    return value ?? null;
  }
}
