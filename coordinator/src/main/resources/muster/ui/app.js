// What nodes say reaches the page as text nodes only.
import { clock, duration, scaleOf, spansOf } from "./timeline.js";

const UNCOUNTED = ["none", "unlisted", "wrong_key", "wrong_token", "version", "conflict", "revoked", "recovery_cut_off", "recovery_forced"];
const BY_URGENCY = ["failed", "absent", "leaving", "initializing", "joining", "configuring", "setup", "waiting", "ready", "left", "evicted"];
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const $ = (id) => document.getElementById(id);
const rows = new Map();
const drawn = new WeakMap();
let report = null;
let picked = decodeURIComponent(location.hash.slice(1));

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Leaving alone what has not changed keeps focus, selection and scrolling, and a thousand rows cheap.
function draw(parent, data, children) {
  const signature = JSON.stringify(data);
  if (drawn.get(parent) !== signature) {
    drawn.set(parent, signature);
    parent.replaceChildren(...children());
  }
}

function say(id, text) {
  draw($(id), text, () => [text]);
  $(id).hidden = !text;
}

function drawRoles() {
  const roles = [...new Set(report.nodes.map((node) => node.role))].map((name) => {
    const nodes = report.nodes.filter((node) => node.role === name && node.expected);
    const counts = BY_URGENCY.map((state) => [state, nodes.filter((node) => node.state === state).length]);
    return { name, size: nodes.length, counts: counts.filter(([, count]) => count > 0).reverse() };
  });
  draw($("roles"), roles, () => roles.map(({ name, size, counts }) => {
    const parts = counts.map(([state, count]) => {
      const part = element("i", state);
      part.style.flexGrow = count;
      return part;
    });
    const filters = counts.map(([state, count]) => Object.assign(element("button", `pill ${state}`, `${count} ${state}`), {
      onclick() {
        $("search").value = $("search").value === `${name} ${state}` ? "" : `${name} ${state}`;
        drawNodes();
      },
    }));
    const title = element("div", "title", element("b", "", name), element("span", "quiet", `${size} node${size === 1 ? "" : "s"}`));
    return element("div", "role", title, element("div", "bar", ...parts), ...filters);
  }));
}

function drawRow(node, scale) {
  const key = node.expected ? node.name : `${node.name} ${node.since}`;
  if (!rows.has(key)) rows.set(key, Object.assign(element("button", "row"), { onclick: () => pick(node.name) }));
  const row = rows.get(key);
  const spans = spansOf(node, Infinity).map(({ state, from, until }) => [state, scale.percent(from).toFixed(1), scale.percent(until).toFixed(1)]);
  row.dataset.node = node.name;
  row.setAttribute("aria-current", node.name === picked);
  draw(row, [node.role, node.state, node.reason, spans], () => [
    element("span", "", element("b", "", node.name), " ", element("small", "", node.role)),
    element("span", `pill ${node.state}`, node.state),
    element("span", "", node.reason ?? ""),
    element("span", "timeline", ...spans.map(([state, from, until]) => {
      const span = Object.assign(element("i", state), { title: state });
      Object.assign(span.style, { left: `${from}%`, width: `${until - from}%` });
      return span;
    })),
  ]);
  return row;
}

function drawNodes() {
  if (!report) return;
  const words = $("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const scale = scaleOf(report.nodes);
  // A word that is a state means that state, though many reasons hold "ready" or "waiting" too.
  const matches = (node, word) => (BY_URGENCY.includes(word) ? node.state === word : `${node.name} ${node.role} ${node.address} ${node.cause} ${node.reason}`.toLowerCase().includes(word));
  const shown = report.nodes
    .filter((node) => words.every((word) => matches(node, word)))
    .sort((a, b) => BY_URGENCY.indexOf(a.state) - BY_URGENCY.indexOf(b.state) || byName(a.role, b.role) || byName(a.name, b.name))
    .map((node) => drawRow(node, scale));
  const present = [...$("nodes").children];
  if (shown.length !== present.length || shown.some((row, index) => row !== present[index])) {
    const focused = document.activeElement;
    $("nodes").replaceChildren(...shown);
    focused.focus({ preventScroll: true });
  }
  $("empty").hidden = shown.length > 0;
  draw($("axis"), scale.first ?? 0, () => (scale.first ? [element("span", "", clock(scale.first)), element("span", "", "now")] : ["Timeline"]));
}

function chainOf(start) {
  const chain = [start];
  for (;;) {
    const next = report.nodes.filter((node) => chain.at(-1).waits_for.includes(node.name) && !chain.includes(node));
    if (next.length === 0) return chain;
    chain.push(next.find((node) => node.state === "failed") ?? next[0]);
  }
}

function drawDetail() {
  const named = report?.nodes.filter((node) => node.name === picked) ?? [];
  const node = named.find((each) => each.expected) ?? named[0];
  $("detail").hidden = !node;
  if (!node) return;
  const chain = chainOf(node);
  const links = chain.map((link) => [link.name, link.state, link.reason ?? link.state]);
  const history = spansOf(node, Date.parse(report.time)).map(({ state, from, until }) => [state, clock(from), duration(until - from)]);
  say("detail-name", node.name);
  say("detail-facts", [node.role, node.address, node.agent_version && `agent ${node.agent_version}`].filter(Boolean).join(" · "));
  say("fix", chain.at(-1).fix ? `Fix: ${chain.at(-1).fix}` : "");
  draw($("chain"), links, () => links.map(([name, state, reason]) => element("li", state, element("b", "", name), `: ${reason}`)));
  draw($("history"), history, () => history.map(([state, at, length]) =>
    element("li", "", element("span", `pill ${state}`, state), element("span", "quiet", at), element("span", "", length))));
}

async function get(path) {
  const response = await fetch(path).catch(() => Promise.reject(new Error("`muster ui` has stopped")));
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

async function loadLog() {
  const name = picked;
  if (!name) return;
  const lines = await get(`logs/${encodeURIComponent(name)}`).catch((error) => [{ text: error.message }]);
  if (name !== picked) return;
  const log = $("log");
  const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 8;
  draw(log, lines, () => (lines.length === 0 ? ["No step has printed anything."]
    : lines.flatMap(({ step, text }) => [element("span", "quiet", step ? `${step} | ` : ""), `${text}\n`])));
  if (atEnd) log.scrollTop = log.scrollHeight;
}

function pick(name) {
  picked = name;
  window.history.replaceState(null, "", `#${encodeURIComponent(name)}`);
  draw($("log"), null, () => ["…"]);
  drawNodes();
  drawDetail();
  loadLog();
}

async function loadStatus() {
  try {
    report = await get("status");
  } catch (error) {
    say("problems", `${error.message}${report ? `\nThis is how things stood at ${clock(report.time)}.` : ""}`);
    return;
  }
  // One that has yet to be evicted counts too.
  const expected = report.nodes.filter((node) => node.expected || !UNCOUNTED.includes(node.cause));
  const founder = report.initialized_by ? `, initialized by ${report.initialized_by}` : "";
  document.title = `${report.cluster} is ${report.state} · Muster`;
  $("state").className = `pill ${report.state}`;
  say("cluster", report.cluster);
  say("state", report.state);
  say("headline", `${expected.filter((node) => node.state === "ready").length} of ${expected.length} ready${founder}`);
  say("updated", `updated ${clock(report.time)}`);
  const warnings = (report.warnings ?? []).slice(0, 10).map((warning) => `warning: ${[warning.nodes.slice(0, 5).join(", "), warning.text].filter(Boolean).join(": ")}`);
  const older = report.older_agents?.length ? [`older agents on ${report.older_agents.slice(0, 5).join(", ")}${report.older_agents.length > 5 ? " and more" : ""}; run muster upgrade`] : [];
  say("problems", [...report.problems, ...warnings, ...older].join("\n"));
  drawRoles();
  drawNodes();
  drawDetail();
}

async function repeat(load, millis) {
  if (!document.hidden) await load();
  setTimeout(repeat, millis, load, millis);
}

document.addEventListener("keydown", (event) => {
  const focused = document.activeElement;
  const row = focused.closest(".row");
  if (event.key === "/" && focused !== $("search")) $("search").focus();
  else if (event.key === "ArrowDown" && !$("detail").contains(focused)) (row ? row.nextElementSibling : $("nodes").firstElementChild)?.focus();
  else if (event.key === "ArrowUp" && row) (row.previousElementSibling ?? $("search")).focus();
  else if (event.key === "Escape" && picked) pick("");
  else return;
  event.preventDefault();
});
$("search").oninput = drawNodes;
$("close").onclick = () => pick("");
$("theme").onclick = () => document.documentElement.classList.toggle("dark");
const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = () => document.documentElement.classList.toggle("dark", dark.matches);
dark.onchange();
$("legend").append(...["absent", "setup", "waiting", "initializing", "joining", "configuring", "ready", "failed"].flatMap((state) => [element("span", state, state), " "]));
repeat(loadStatus, 1000);
repeat(loadLog, 2000);
