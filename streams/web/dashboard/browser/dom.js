// Views describe the page with h(), and render() changes only what differs. Elements outlive
// updates, and so do focus, scroll and selection. A string only ever becomes a text node.

const SVG = "http://www.w3.org/2000/svg";
// The first three follow the view on every draw; the defaults leave a field to the user.
const PROPERTIES = new Set([
  "value",
  "checked",
  "selected",
  "defaultValue",
  "defaultChecked",
  "defaultSelected",
]);
const described = new WeakMap();

/** `tag` may carry classes, as in "td.number". A `key` keeps an element when its siblings move. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const props = isProps(children[0]) ? { ...children.shift() } : {};
  props.class = [...classes, props.class].filter(Boolean).join(" ") || null;
  return new Description(tag, props, children);
}

export function render(parent, ...children) {
  patchChildren(parent, normalised(children));
}

class Description {
  constructor(tag, { key, ...props }, children) {
    Object.assign(this, { tag, key, props, children: normalised(children) });
  }
}

function isProps(value) {
  return value?.constructor === Object;
}

// An absent child stays as an empty text, so that the siblings after it keep their places.
function normalised(children) {
  return children.flat(Infinity).map((child) => {
    if (child instanceof Description) return child;
    return child == null || child === false ? "" : String(child);
  });
}

function patchChildren(parent, children) {
  const spare = new Map([...parent.childNodes].map((node) => [described.get(node)?.slot, node]));
  const nodes = children.map((child, index) => {
    const slot = child.key == null ? `${child.tag} at ${index}` : `${child.tag} for ${child.key}`;
    const node = spare.get(slot) ?? create(child, parent);
    spare.delete(slot);
    patch(node, child, slot);
    return node;
  });
  const kept = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();

  let next = parent.firstChild;
  for (const node of nodes) {
    // Moving an element drops its focus and selection, so the others move around it.
    if (node === next || (node.parentNode && isInUse(node))) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function isInUse(node) {
  const selection = getSelection();
  return (
    node.contains(document.activeElement) ||
    (!selection.isCollapsed && node.contains(selection.anchorNode))
  );
}

function create(child, parent) {
  if (typeof child === "string") return document.createTextNode("");
  if (child.tag === "svg" || parent.namespaceURI === SVG) {
    return document.createElementNS(SVG, child.tag);
  }
  return document.createElement(child.tag);
}

function patch(node, child, slot) {
  const before = described.get(node)?.props ?? {};
  described.set(node, { slot, props: child.props });
  if (typeof child === "string") {
    if (node.data !== child) node.data = child;
    return;
  }
  for (const name of Object.keys({ ...before, ...child.props })) {
    setProp(node, name, child.props[name], before[name]);
  }
  patchChildren(node, child.children);
}

function setProp(node, name, value, before) {
  if (name.startsWith("on")) {
    // The result is dropped, because a handler that returns false would cancel its event.
    node[name] = value ? (event) => void value(event) : null;
  } else if (name === "style") {
    for (const key of Object.keys({ ...before, ...value })) {
      if (value?.[key] !== before?.[key]) node.style.setProperty(key, value?.[key] ?? "");
    }
  } else if (PROPERTIES.has(name)) {
    if (node[name] !== value) node[name] = value ?? "";
  } else if (value !== before) {
    if (value == null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
}
